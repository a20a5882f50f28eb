"""Vector instructions, which handle several numbers at once, for kernels to use by name.

LLVM finds them by itself only in the simplest loops, and is slow to compile those. These run anywhere.
"""
