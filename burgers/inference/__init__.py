"""From data to a model. Start at `fit.py`, whose five steps each have their files here.

A closure is a list of terms, and for each mode k apart the fit is a linear regression of what the
truncation's step leaves unexplained on those terms. Least squares needs only the sums of products
of the columns, so the data are read once, in parts, and may be far larger than the memory.

choose
    `language/closures.py` turns the arguments into a `Closure`: terms, lags and time stepping.
gather
    `gathering.py` makes the pass. It leaves the `Evidence` (`evidence.py`), which holds the sums
    of products (`block_products.py`) and what the force was like (`force_record.py`). For the last
    step it also keeps a little of the runs themselves (`excerpts.py`, `openings.py`).
solve
    `regression.py` solves the `NormalEquations` (`normal_equations.py`), and builds the model.
refine
    Only for some fits: `noise.py` reads the data again for a noise with more structure, and
    `calibration_force_free.py` adjusts the extended closure of data without their force.
diagnose
    Each fault becomes a `Finding`, which `findings.py` hands to the model and to the user.
    `diagnosis.py` looks for faults of the data: in whole runs (`run_checks.py`), and in how the
    first modes follow the equation (`balance.py`, `equation_checks.py`).
    `tryout.py` runs the model beside its data.

`selection.py` and `sparse.py` gather once, and solve for many subsets of the terms.
`calibration.py` has `calibrate`, which tunes a model that is already fitted; the other files with
that prefix serve it.
"""
