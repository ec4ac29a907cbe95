"""NetCDF's conventions for missing, unsigned and packed values, as netCDF4-python applies them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import REAL

PACKING = ("scale_factor", "add_offset")
_DEFAULT_FILLS = {
    "i2": -32767,
    "i4": -2147483647,
    "i8": -9223372036854775806,
    "u2": 65535,
    "u4": 4294967295,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def unpacked(
    stored: NDArray[Any], attributes: Mapping[str, Any], *, is_netcdf: bool
) -> NDArray[Any]:
    """Return the values that `stored` stands for, with NaN where they are missing."""
    if stored.dtype.kind == "c":
        return stored
    values = stored
    if stored.dtype.kind == "i" and "true" in str(attributes.get("_Unsigned")).lower():
        values = stored.view(stored.dtype.str.replace("i", "u"))
    is_missing = _is_missing(values, stored.dtype, attributes)
    if "_FillValue" not in attributes and (is_netcdf or stored.dtype.kind == "f"):
        is_missing |= stored == _DEFAULT_FILLS.get(stored.dtype.str[1:], np.nan)
    if attributes.keys() & PACKING:
        scale = float(np.ravel(attributes.get("scale_factor", 1))[0])
        offset = float(np.ravel(attributes.get("add_offset", 0))[0])
        values = values * scale + offset
    return np.where(is_missing, np.nan, values) if is_missing.any() else np.asarray(values)


def _is_missing(
    values: NDArray[Any], stored_type: np.dtype, attributes: Mapping[str, Any]
) -> NDArray[np.bool_]:
    def numbers_in(name: str) -> NDArray[Any]:
        """An attribute counts if the stored type can hold it; it is as unsigned as the values."""
        given = np.ravel(attributes.get(name, []))
        if given.dtype.kind not in REAL:
            given = np.empty(0)
        with np.errstate(all="ignore"):
            cast = given.astype(stored_type)
        return cast[cast == given].view(values.dtype)

    is_missing = np.isin(values, np.append(numbers_in("_FillValue"), numbers_in("missing_value")))
    valid_range = numbers_in("valid_range")
    has_range = len(valid_range) == 2
    for least in valid_range[:1] if has_range else numbers_in("valid_min"):
        is_missing |= values < least
    for most in valid_range[1:] if has_range else numbers_in("valid_max"):
        is_missing |= values > most
    return is_missing
