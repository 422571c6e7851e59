"""Nothing here is callable from Python: see _kernels.pxd."""
