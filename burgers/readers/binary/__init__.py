"""Binary files and xarray's datasets as variables, whose values are read when they are needed.

`formats` tells a file's format from its first bytes. Each format has a module with one public
function, which yields the variables; `arrays` and `packing` hold what these have in common.
"""

from .arrays import keeping_arrays
from .datasets import dataset_variables
from .formats import variables

__all__ = ["dataset_variables", "keeping_arrays", "variables"]
