# Only other compiled modules call this one; see screening.pxd.
