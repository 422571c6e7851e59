# Makes `from waring cimport capi` work.
