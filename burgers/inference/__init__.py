"""From data to a model. Start at `fit.py`, which is `regression`, a solution and a trial.

A closure is a list of terms, and for each mode k apart the fit is a linear regression of what the
truncation's step leaves unexplained on those terms. Least squares needs only the sums of products
of the columns, so the data are read once, in parts, and may be far larger than the memory.

| file | job |
| --- | --- |
| gathering.py | `regression`, the one pass over the data |
| sums.py | the `Regression` that it leaves, which adds, narrows and solves |
| block_products.py, normal_equations.py | the sums of products, and least squares from them |
| force_record.py | the law of a force, from its record |
| checking.py | whether data follow their equation, and whether a model follows its data |
| noise.py | a noise with more structure, from further passes |
| calibration.py, quasi_newton.py | tuning a fitted model on the spectrum |
| selection.py, sparse.py | many models from one `Regression`, and the choice among them |
"""
