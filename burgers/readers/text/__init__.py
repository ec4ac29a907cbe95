"""Text files as variables, whatever their encoding, separator, decimal mark and layout.

    decoding → table → columns → wide

`decoding` gives the text. `table` finds the rows of numbers in it, with `cells` for a single line,
`header` for the names above them, and `statements` for remarks such as `nu = 0.02`. `columns` tells
a long table, whose columns are variables as they stand, from a `wide` one, which is a matrix of u.
"""

from .columns import variables

__all__ = ["variables"]
