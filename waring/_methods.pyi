"""Nothing here is callable from Python: see _methods.pxd."""
