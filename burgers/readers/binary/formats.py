"""Telling the format of a file from its first bytes."""

from collections.abc import Iterator
from pathlib import Path

from ..records import Report, Variable
from .hdf5 import hdf5_variables
from .matlab import matlab_variables
from .netcdf3 import netcdf3_variables
from .numpy_files import numpy_variables

_HDF5 = b"\x89HDF"
_USER_BLOCK = 512  # HDF5 may start after so many bytes of something else.
_PICKLES = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))
_NOT_READ: dict[bytes | tuple[bytes, ...], str] = {
    b"\x28\xb5\x2f\xfd": "is compressed with zstd; unpack it first",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet; export it as CSV",
    b"CDF\x05": "is in NetCDF's CDF-5 format; convert it with `nccopy -k nc4`",
    b"Octave-1-": "is in Octave's own format; write it with `save -v7`",
    _PICKLES: "is a pickle, which could run code; write it with numpy.savez",
}


def variables(path: Path, report: Report) -> list[Variable] | None:
    """Return the arrays in a binary file, or None if it may be text."""
    with path.open("rb") as file:
        head = file.read(_USER_BLOCK + len(_HDF5))
    if not head:
        raise ValueError(f"{path} is empty; copy it or write it again")
    for signature, verdict in _NOT_READ.items():
        if head.startswith(signature):
            raise ValueError(f"{path} {verdict}")

    def as_format(name: str, contents: Iterator[Variable]) -> list[Variable]:
        report.note(f"the format is {name}")
        return list(contents)

    is_matlab_4 = path.suffix.lower() == ".mat" and b"\0" in head[:4]  # It has no signature.
    if head.startswith(b"MATLAB 7.3"):
        return as_format("MATLAB v7.3", hdf5_variables(path, matlab=True))
    if head.startswith(b"MATLAB 5") or is_matlab_4:
        return as_format("MATLAB", matlab_variables(path))
    if head.startswith(_HDF5) or head.startswith(_HDF5, _USER_BLOCK):
        return as_format("NetCDF-4 or HDF5", hdf5_variables(path, matlab=False))
    if head.startswith((b"CDF\x01", b"CDF\x02")):
        return as_format("NetCDF-3", netcdf3_variables(path))
    if head.startswith(b"\x93NUMPY"):
        return as_format("NumPy", numpy_variables(path, zipped=False))
    if head.startswith(b"PK\x03\x04"):
        return as_format("NumPy", numpy_variables(path, zipped=True))
    return None
