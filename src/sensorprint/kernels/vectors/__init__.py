"""Vectors for kernels: several numbers that one processor instruction handles at once.

The compiler finds such instructions by itself only in the simplest loops. These are LLVM's portable
vectors, so they run on any processor. `simd` and `wide` hold the vectors of each length.
"""
