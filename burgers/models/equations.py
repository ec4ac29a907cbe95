"""Neighbours of the Burgers equation, as full models with another linear term."""

import math

from ..runtime import checks
from .full import FullModel

_FINEST_WAVENUMBER = 8.0  # Of the grid, at least. The fastest growth is at 1/√2.
_FEWEST_MODES = 16


def kuramoto_sivashinsky(
    length: float = 21.55, *, modes: int | None = None, dt: float = 0.02, precision: str = "double"
) -> FullModel:
    """Return the full model of vₜ + v vₓ + vₓₓ + vₓₓₓₓ = 0 on a periodic domain, with no force.

    The model lives on [0, 2π) and keeps the equation's time. With q = 2π/length, its field is
    u(qx, t) = q·v(x, t), and mode k decays at the rate −q²k² + q⁴k⁴. Each run starts from a random
    state of its own, and needs a spin-up of about 100.

    Args:
        length: Of the domain. No mode grows unless it exceeds 2π.
        modes: N; by default the first power of two that resolves the flow.
        dt, precision: See `FullModel`.
    """
    q = 2 * math.pi / checks.real("length", length)
    if modes is None:
        modes = max(2 ** math.ceil(math.log2(_FINEST_WAVENUMBER / q)), _FEWEST_MODES)
    return FullModel(
        viscosity=-(q**2),
        damping={4: q**4},
        sigma=0.0,
        forced_modes=0,
        modes=modes,
        dt=dt,
        precision=precision,
    )
