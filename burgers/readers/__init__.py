"""Reading other programs' snapshots u(x, t), or their Fourier modes.

A file passes through these stages, which `reading` calls in turn:

    file     formats, text, tables   Which arrays are there?
    Array    catalogue, layout       Which is the field, and which of its axes is time?
    Field    grids, transform        What are its modes? Only this stage reads the whole field.
    Piece    pieces                  Which pieces make up one run?
    Piece    runs                    What is the step? The mean flow is removed.

Two rules hold throughout.

- All stays in the file's own units, and so are the user's `Options`.
- What was understood becomes a note. What could mean two things is refused, with the option that
  settles it. A message writes an option as `name=value`, in backticks, which the command line
  respells as a flag.
"""

from .names import listed
from .options import Options
from .reading import read_dataset, read_field, read_files, require_viscosity

__all__ = ["Options", "listed", "read_dataset", "read_field", "read_files", "require_viscosity"]
