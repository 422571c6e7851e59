"""The kernel modules again, compiled for AVX2 and FMA. Import them through `waring._dispatch` only."""
