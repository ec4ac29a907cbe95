"""Neighbours of the Burgers equation, as full models with another linear term."""

import math

from ..runtime import checks
from .full import FullModel

_FINEST_WAVENUMBER = 8.0  # Of the grid, at least. The fastest growth is at 1/√2.
_FEWEST_MODES = 16


def kuramoto_sivashinsky(
    length: float = 21.55, *, modes: int | None = None, dt: float = 0.02, precision: str = "double"
) -> FullModel:
    """Return the full model of uₜ + u uₓ + uₓₓ + uₓₓₓₓ = 0 on a periodic domain, with no force.

    That is a viscosity of −1 and the damping ``{4: 1}``: mode k has the wavenumber q = 2πk/length,
    and decays at the rate q⁴ − q². Each run starts from a random state of its own, and needs a
    spin-up of about 100.

    Args:
        length: Of the domain. No mode grows unless it exceeds 2π.
        modes: N; by default the first power of two that resolves the flow.
        dt, precision: See `FullModel`.
    """
    if modes is None:
        q = 2 * math.pi / checks.real("length", length)
        modes = max(2 ** math.ceil(math.log2(_FINEST_WAVENUMBER / q)), _FEWEST_MODES)
    return FullModel(
        viscosity=-1,
        damping={4: 1},
        length=length,
        sigma=0.0,
        forced_modes=0,
        modes=modes,
        dt=dt,
        precision=precision,
    )
