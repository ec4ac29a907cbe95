"""The formulas of the spectral method, in plain NumPy.

A state is an array of Fourier modes for k = 1 … K, along its last axis. On a domain of some
`length`, mode k has the wavenumber q = 2πk/length, and ûₖ is the mean of u·exp(−iqx). It decays at
the rate λₖ = νq² + Σ c·qᵖ, where `damping` holds the c of each power p, if any.
The compiled kernels are tested against these statements.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .equation import TWO_PI, Damping, Equation, checked_damping
from .runtime import checks

__all__ = [
    "Etdrk4",
    "advection",
    "extended_modes",
    "from_grid",
    "galerkin_slope",
    "high_mode_sum",
    "peak_speed",
    "resize",
    "slaved_advection",
    "to_grid",
    "wavenumbers",
]

Modes = NDArray[np.complex128]
Reals = NDArray[np.float64]


def wavenumbers(modes: int, length: float = TWO_PI) -> Reals:
    """Return q = 2πk/length for k = 1 … `modes`."""
    return TWO_PI / length * np.arange(1.0, modes + 1)


def resize(u_hat: Modes, modes: int) -> Modes:
    """Cut `u_hat`, (..., K), to `modes` modes, or pad it with zeros."""
    checks.require_unmasked("u_hat", u_hat)
    resized = np.zeros((*u_hat.shape[:-1], modes), dtype=complex)
    resized[..., : u_hat.shape[-1]] = u_hat[..., :modes]
    return resized


def to_grid(u_hat: Modes, points: int | None = None) -> Reals:
    """Return u at x = length·j/points, (..., points). The default grid has 2(K + 1) points."""
    checks.require_unmasked("u_hat", u_hat)
    modes = u_hat.shape[-1]
    points = 2 * modes + 2 if points is None else checks.whole("points", points, 2 * modes + 1)
    checks.fits_in_memory("the field", 16 * points * u_hat[..., 0].size, "take fewer states")
    spectrum = np.zeros((*u_hat.shape[:-1], points // 2 + 1), dtype=complex)
    spectrum[..., 1 : modes + 1] = u_hat
    return np.fft.irfft(spectrum, points, norm="forward")


def from_grid(u: Reals, modes: int) -> Modes:
    """Return modes 1 … `modes` of `u`, (..., points), given at x = length·j/points."""
    checks.require_unmasked("u", u)
    modes = checks.whole("modes", modes, 1, (u.shape[-1] - 1) // 2)
    return np.fft.rfft(u, norm="forward")[..., 1 : modes + 1]


def advection(u_hat: Modes, length: float = TWO_PI) -> Modes:
    """Return −(u²)ₓ/2 on the modes of `u_hat`, (..., K), free of aliasing."""
    modes = u_hat.shape[-1]
    u = to_grid(u_hat, 3 * (modes + 1))
    return -0.5j * wavenumbers(modes, length) * from_grid(u * u, modes)


def peak_speed(u_hat: Modes, points: int | None = None) -> Reals:
    """Return maxₓ |u| on a grid, (...,): the speed in the CFL number."""
    return np.abs(to_grid(u_hat, points)).max(axis=-1)


class Etdrk4(NamedTuple):
    """The weights, by mode, of Cox and Matthews's scheme for dû/dt = −λû + N(û)."""

    half_decay: Reals
    half_weight: Reals
    decay: Reals
    first_weight: Reals
    middle_weight: Reals
    last_weight: Reals

    @classmethod
    def of(
        cls,
        viscosity: float,
        modes: int,
        dt: float,
        *,
        damping: Damping | None = None,
        length: float = TWO_PI,
    ) -> "Etdrk4":
        """Return the weights for one step of size `dt`."""
        z = -_equation(viscosity, damping, length).rates(modes) * dt
        half_phi1, _, _ = _phi_functions(z / 2)
        phi1, phi2, phi3 = _phi_functions(z)
        return cls(
            half_decay=np.exp(z / 2),
            half_weight=dt / 2 * half_phi1,
            decay=np.exp(z),
            first_weight=dt * (phi1 - 3 * phi2 + 4 * phi3),
            middle_weight=dt * (2 * phi2 - 4 * phi3),
            last_weight=dt * (4 * phi3 - phi2),
        )

    def step(
        self,
        u_hat: Modes,
        force: Modes | float = 0.0,
        nonlinear: Callable[[Modes], Modes] = advection,
    ) -> Modes:
        """Advance `u_hat`, (..., K), by one step, under a force that is constant over it.

        On a domain of another length than 2π, `nonlinear` must be the advection for that length.
        """
        at_start = nonlinear(u_hat) + force
        a = self.half_decay * u_hat + self.half_weight * at_start
        at_a = nonlinear(a) + force
        b = self.half_decay * u_hat + self.half_weight * at_a
        at_b = nonlinear(b) + force
        c = self.half_decay * a + self.half_weight * (2 * at_b - at_start)
        at_c = nonlinear(c) + force
        return (
            self.decay * u_hat
            + self.first_weight * at_start
            + self.middle_weight * (at_a + at_b)
            + self.last_weight * at_c
        )


def galerkin_slope(
    u_hat: Modes,
    viscosity: float,
    delta: float,
    *,
    damping: Damping | None = None,
    length: float = TWO_PI,
) -> Modes:
    """Return R(u), (..., K): the mean slope over one unforced step of the K-mode system."""
    scheme = Etdrk4.of(viscosity, u_hat.shape[-1], delta, damping=damping, length=length)
    end = scheme.step(u_hat, nonlinear=partial(advection, length=length))
    return (end - u_hat) / delta


def extended_modes(
    u_hat: Modes,
    viscosity: float,
    age: float,
    *,
    damping: Damping | None = None,
    length: float = TWO_PI,
) -> Modes:
    """Return ũ, (..., 2K): the K modes, then what they feed into the next K, decayed over `age`."""
    modes = u_hat.shape[-1]
    fed = advection(resize(u_hat, 2 * modes), length)
    rates = _equation(viscosity, damping, length).rates(2 * modes)
    decayed = np.exp(-rates * age) * fed
    return np.concatenate([u_hat, decayed[..., modes:]], axis=-1)


def high_mode_sum(now: Modes, then: Modes) -> Modes:
    """Return Sₖ = Σₗ nowₗ·thenₖ₋ₗ, (..., K), over the l where just one of l, k − l is beyond K.

    `now` and `then` are extended modes, (..., 2K).
    """
    modes = now.shape[-1] // 2
    low = wavenumbers(2 * modes) <= modes
    points = 6 * modes
    now_low = to_grid(now * low, points)
    now_high = to_grid(now * ~low, points)
    then_low = to_grid(then * low, points)
    then_high = to_grid(then * ~low, points)
    return from_grid(now_low * then_high + now_high * then_low, modes)


def slaved_advection(
    u_hat: Modes, viscosity: float, *, damping: Damping | None = None, length: float = TWO_PI
) -> Modes:
    """Return the nonlinear term of the nonlinear Galerkin method, (..., K).

    That is the advection of u + w. In the next K modes w, their decay balances what u feeds them.
    """
    modes = u_hat.shape[-1]
    equation = _equation(viscosity, damping, length)
    equation.require_damped(modes + 1, 2 * modes, "the nonlinear Galerkin method")
    fed = advection(resize(u_hat, 2 * modes), length)
    w = fed[..., modes:] / equation.rates(2 * modes)[modes:]
    return advection(np.concatenate([u_hat, w], axis=-1), length)[..., :modes]


def _equation(viscosity: float, damping: Damping | None, length: float) -> Equation:
    """Unlike a model, a formula holds even where the finest scales grow."""
    return Equation(viscosity, checked_damping(damping), length)


def _phi_functions(z: Reals) -> tuple[Reals, Reals, Reals]:
    """Return φ₁ = (eᶻ − 1)/z, φ₂ = (φ₁ − 1)/z and φ₃ = (φ₂ − 1/2)/z.

    The quotients cancel near z = 0, so each is taken as its mean on a circle around z, after
    Kassam and Trefethen. The circle's radius keeps it away from zero.
    """
    radius = np.where(np.abs(z) < 1.5, 2.5, 0.5)
    circle = z[:, None] + radius[:, None] * np.exp(1j * np.pi * (np.arange(32) + 0.5) / 32)
    phi1 = (np.exp(circle) - 1) / circle
    phi2 = (phi1 - 1) / circle
    phi3 = (phi2 - 0.5) / circle
    return phi1.mean(axis=1).real, phi2.mean(axis=1).real, phi3.mean(axis=1).real
