"""Nothing here is callable from Python: see _tree.pxd."""
