# Only other compiled modules call this one; see steps.pxd.
