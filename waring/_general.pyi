"""Nothing here is callable from Python: see _general.pxd."""
