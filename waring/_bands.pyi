"""Nothing here is callable from Python: see _bands.pxd."""
