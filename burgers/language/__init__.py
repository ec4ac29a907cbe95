"""The language of closures: expressions, their text, their values in NumPy, and the built-in ones.

`burgers.terms` is its public face, and `kernels/expressions.py` compiles it.
"""
