"""The variables of an xarray Dataset."""

from functools import partial
from typing import Any

from numpy.typing import NDArray

from ..records import Variable
from .arrays import DATES, NUMERIC, array_variables, attribute_variables, dates_as_numbers
from .packing import PACKING, unpacked


def dataset_variables(dataset: Any) -> list[Variable]:
    """Return the arrays and the attributes. Decoded times get their file's unit, or seconds."""
    variables = list(attribute_variables("", dataset.attrs))
    for name, array in dataset.variables.items():
        if array.dtype.kind in NUMERIC + DATES:
            unit = array.encoding.get("units", "s").split()[0].lower()
            attributes = {"units": unit} | array.attrs
            read = partial(_read, array, unit)
            variables += array_variables(str(name), array.shape, read, array.dims, attributes)
    return variables


def _read(array: Any, unit: str, index: Any) -> NDArray[Any]:
    values = dates_as_numbers(array[index].to_numpy(), unit)
    # xarray leaves valid ranges alone, and they are in packed units if it unpacked the values.
    was_unpacked = array.encoding.keys() & {*PACKING, "_Unsigned"}
    return unpacked(values, {} if was_unpacked else array.attrs, is_netcdf=False)
