"""Trajectories as an xarray Dataset, which is also the layout of their NetCDF file."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..equation import TWO_PI
from ..spectral import Modes
from .arrays import MISSING, Lengths, is_within, lengths_without_tail
from .forcing import Forcing
from .trajectories import Trajectories

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT = "burgers trajectories"
NEWEST_VERSION = 3


def to_dataset(data: Trajectories) -> "Dataset":
    """Label `data`. The force shares the time axis of u, so that a slice in time keeps both."""
    import xarray as xr

    times = data.u.shape[1]
    u = _blank_after(data.u, data.lengths, times)
    dataset = xr.Dataset(
        {
            "u": (("trajectory", "time", "k"), u, {"long_name": "Fourier mode of u"}),
            "blow_up_time": ("trajectory", data.blow_up_time),
        },
        {"trajectory": np.arange(len(data)), "time": data.times, "k": np.arange(data.modes) + 1},
        _attributes(data),
    )
    if data.force is not None:
        force = _blank_after(data.force, data.lengths - 1, times)
        meaning = {"long_name": "mean force over the step that starts at this time"}
        dataset["force"] = (("trajectory", "time", "forced_k"), force, meaning)
        dataset["forced_k"] = np.arange(force.shape[2]) + 1
    return dataset


def from_dataset(dataset: "Dataset") -> Trajectories:
    """Undo `to_dataset`, also after runs, a span of time or the first modes were selected."""
    if "trajectory" not in dataset.dims:
        dataset = dataset.expand_dims("trajectory")
    u = _complex(dataset, "u", "k")
    if u is None or 0 in u.shape:
        raise ValueError("the dataset holds no states in a variable u")
    force = _complex(dataset, "force", "forced_k")
    delta = _time_step(dataset, has_force=force is not None)
    first_step = int(dataset.attrs.get("first_step", 0))
    starts_as_saved = dataset["time"].values[0] == first_step * delta
    forcing = dataset.attrs.get("forcing")
    data = Trajectories(
        u,
        delta,
        None if force is None else force[:, :-1],
        dataset.attrs.get("viscosity"),
        lengths=lengths_without_tail(np.isnan(u)),
        blow_up_time=dataset.get("blow_up_time"),  # type: ignore[arg-type]
        forcing=None if forcing is None else Forcing.from_json(forcing),
        parameters=json.loads(dataset.attrs.get("parameters", "{}")),
        first_step=first_step if starts_as_saved else 0,
        damping=dict(json.loads(dataset.attrs.get("damping", "[]"))),
        length=dataset.attrs.get("length", TWO_PI),
    )
    return data if dataset.attrs.get("format_version", 1) >= 3 else in_users_units(data)


def in_users_units(data: Trajectories) -> Trajectories:
    """Convert data of the formats 1 and 2, which were stored on a domain of 2π.

    There x and t were multiplied by `parameters["rescaled_by"]`, and u was left as it is.
    """
    parameters = dict(data.parameters)
    scale = parameters.pop("rescaled_by", 1)
    if scale == 1:
        return replace(data, parameters=parameters)
    for name in parameters.keys() & {"delta", "spin_up", "viscosity"}:  # Of a closure's own runs.
        parameters[name] /= scale
    law = data.forcing
    if law is not None:
        law = replace(
            law,
            sigma=tuple(np.sqrt(scale) * np.array(law.sigma)),
            dt=law.dt / scale,
            correlation_time=law.correlation_time / scale,
        )
    terms = data.damping or {}
    return replace(
        data,
        delta=data.delta / scale,
        force=None if data.force is None else data.force * scale,
        viscosity=None if data.viscosity is None else data.viscosity / scale,
        damping={power: value / scale ** (power - 1) for power, value in terms.items()},
        length=TWO_PI / scale,
        blow_up_time=data.blow_up_time / scale,
        forcing=law,
        parameters=parameters,
    )


def split_complex(dataset: "Dataset") -> "Dataset":
    """Replace each complex variable by NAME_real and NAME_imag: NetCDF has no complex type."""
    for name, variable in list(dataset.items()):
        if variable.dtype.kind == "c":
            parts = {f"{name}_real": variable.real, f"{name}_imag": variable.imag}
            dataset = dataset.drop_vars([name]).assign(parts)
    return dataset


def _attributes(data: Trajectories) -> dict[str, Any]:
    attributes = {
        "format": FORMAT,
        "format_version": NEWEST_VERSION,
        "delta": data.delta,
        "length": data.length,
        "first_step": data.first_step,
    }
    if data.viscosity is not None:
        attributes["viscosity"] = data.viscosity
    if data.damping:
        attributes["damping"] = json.dumps(list(data.damping.items()))
    if data.forcing is not None:
        attributes["forcing"] = data.forcing.to_json()
    attributes["parameters"] = json.dumps(dict(data.parameters), default=_as_json)
    return attributes


def _time_step(dataset: "Dataset", *, has_force: bool) -> float:
    """Return the step between the dataset's times, of which a selection may have skipped some."""
    stored_step = float(dataset.attrs["delta"])
    gaps = np.diff(dataset["time"].values)
    strides = np.unique(np.round(gaps / stored_step, 4))
    if len(strides) > 1 or (strides <= 0).any():
        raise ValueError("the dataset's times do not rise in equal steps; select a plain slice")
    stride = strides[0] if strides.size else 1.0
    if stride != 1 and has_force:
        raise ValueError(
            f"the times are {stride:g} stored steps apart, so the force no longer leads from one "
            'to the next; use Trajectories.coarsen, or drop the force with drop_dims("forced_k")'
        )
    if not stride.is_integer():
        stride = gaps.mean() / stored_step
    return stored_step * stride


def _complex(dataset: "Dataset", name: str, mode_axis: str) -> Modes | None:
    """Return a complex variable, which may be stored in two parts, as (runs, times, modes)."""
    names = [name] if name in dataset else [f"{name}_real", f"{name}_imag"]
    if names[0] not in dataset:
        return None
    parts = [dataset[part].transpose("trajectory", "time", mode_axis) for part in names]
    if not np.array_equal(dataset[mode_axis], np.arange(dataset.sizes[mode_axis]) + 1):
        raise ValueError(f"the dataset's {mode_axis} is not 1, 2, …; select the first modes only")
    values = np.asarray(parts[0].values, dtype=complex, order="C")
    if len(parts) == 2:
        values.imag = parts[1].values
    return values


def _blank_after(values: Modes, lengths: Lengths, times: int) -> Modes:
    if (lengths == times).all():
        return values
    padded = np.full((len(values), times, values.shape[2]), MISSING)
    is_present = is_within(lengths, values.shape[1])
    np.copyto(padded[:, : values.shape[1]], values, where=is_present[..., None])
    return padded


def _as_json(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise ValueError(f"parameters holds a {type(value).__name__}; expected JSON values")
