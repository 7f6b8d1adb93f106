# Only other compiled modules call this one; see scheduling.pxd.
