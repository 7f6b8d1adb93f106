# Only other compiled modules call this one; see feeds.pxd.
