"""Reading other programs' snapshots u(x, t), or their Fourier modes.

A file passes through four stages, which `gathering` calls in turn:

    file       binary, text   What arrays are there? Each format gives `Variable`s: an array with
      ↓                       its name, its group and the names of its axes.
    Variable   layout         Which is the field, and which axis is time? `catalogue` goes by the
      ↓                       `names`, and `axes` by the shapes; `long_tables` turns columns t, x, u
      ↓                       into a grid. Each run, or piece of one, becomes a `Record`.
    Record     pieces         Which records make up one run? `blanks` cuts off what was never
      ↓                       written, and `seams` tells whether one piece continues another.
    Record     conversion     What are the modes? `transforms` takes the grid to modes, `spacing`
      ↓                       finds the steps, and the mean flow is removed.
    Run        merging        The runs go on [0, 2π), and into one `Trajectories`.

Three rules hold throughout.

- Nothing is read early. A `Variable` and a `Record` hold a function that reads a part of the
  values, and only `conversion` goes through the whole field, a block at a time.
- All is in the file's own units until `merging`, and so are the user's `Options`.
- What was understood becomes a note in the `Report`, and what may be wrong a doubt, which is issued
  as a warning. What could mean two things is refused, with the option that settles it. A message
  writes an option as `name=value`, in backticks, which the command line respells as a flag.
"""

from .gathering import PathLike, read_dataset, read_files, require_viscosity
from .options import Options
from .reading import read_field
from .records import listed

__all__ = [
    "Options",
    "PathLike",
    "listed",
    "read_dataset",
    "read_field",
    "read_files",
    "require_viscosity",
]
