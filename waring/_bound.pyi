"""Nothing here is callable from Python: see _bound.pxd."""
