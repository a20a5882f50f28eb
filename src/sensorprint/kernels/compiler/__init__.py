"""From a kernel's source to its machine code. Only this package imports Numba, and only when a kernel is new.

LLVM finds vector instructions, which handle several numbers at once, only in the simplest loops. So `simd`
and `wide` define its portable vectors for kernels to use by name. They run on any processor.
"""
