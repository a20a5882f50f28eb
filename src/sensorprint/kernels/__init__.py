"""The compiled loops, and the only use of Numba and LLVM. An examiner never needs to read them.

`noise/` says what is computed and passes the method's constants in; the tests hold a plain NumPy twin of each
loop. Nothing here may import the rest of the package, whose values would be frozen into cached code.
"""
