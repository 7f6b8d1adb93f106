# Only other compiled modules call this one; see source.pxd.
