"""The compiled time loops, and how they are laid out.

**One trajectory per vector lane.** Each number in a kernel is a whole vector register that holds
the same quantity for 2, 4 or 8 trajectories, as the CPU allows. A *lane array* of modes has the
shape (..., mode, real or imaginary, lane). Lanes never mix, and a multiplication is fused with an
addition by a fixed rule, so a trajectory has the same bits in any lane and at any width.

**Or one mode per lane.** With too few trajectories to fill the lanes, the Galerkin loop takes them
one by one, and a vector holds consecutive modes or grid points. That costs two transposes in each
square, a third more time. The arithmetic is traced from the same lines, so the bits are the same.

**Precision follows the arrays.** A number loaded from float32 is single, and meeting a double makes
it double. So the full model can step in single, on twice the lanes, beside a force and a recorder
that stay double.

**Kernels are traced.** A function marked `@kernel` runs once, on the symbolic values of
`values.py`, and each operation on them emits one vector instruction into a function that Numba
compiles and caches. Ordinary Python (lists, `range`, recursion, `if` on a keyword argument) is
therefore unrolled at compile time; only `loop` and `when` exist at run time. Nothing checks
bounds there: the caller sizes the arrays.

| file | job |
| --- | --- |
| values.py, arrays.py, compiler.py | the tracing: arithmetic, memory and loops, compilation |
| machine_code.py | keeping compiled code on disk |
| layouts.py | the two uses of the lanes |
| fourier.py | squaring a field through in-place transforms |
| galerkin.py, few_modes.py | the time loops of the full model and of its truncations |
| triads.py | the arithmetic of a few modes |
| nar.py | the time loops of closures; it introduces the files of the next row |
| tables.py, closure.py, truncation.py, expressions.py, workspace.py | one step of a closure |
| products.py | the sums of a regression |
| noise.py | correlated and moving-average noise |
| gaussian.py, seeding.py | random numbers, and their seeds |
| recorder.py | storing states and noticing blow-ups |
"""
