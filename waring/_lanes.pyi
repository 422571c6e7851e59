"""Nothing here is callable from Python: see _lanes.pxd."""
