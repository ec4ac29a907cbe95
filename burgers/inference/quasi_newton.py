"""How a calibration chooses the next damping to try.

A *misfit* is log(wanted energy / the model's energy) by mode, and is NaN if a run blew up. A
*change* is a small share, by mode, by which each step is to amplify the mode: a positive one means
less damping, and so more energy. The *gain* of a mode is a first guess at the change that raises
the logarithm of its energy by one.
"""

import numpy as np

from ..spectral import Reals

_FIRST_REACH = 1.0  # The largest change of a mode at first, in units of its gain.
_NOISE = 0.003  # Of a misfit, at least: smaller effects teach nothing.
_BENDING = 0.5  # The share by which the slopes may alter while a misfit changes by one.


class QuasiNewton:
    """Start mode by mode, and learn from each simulation how the modes act on each other.

    The matrix of slopes is fitted to all changes and their effects by recursive least squares.
    Unlike Broyden's update, that allows for the `noise` of the effects. A change is measured in
    units of `gain`, and is kept within a reach that shrinks whenever a step fails.
    """

    def __init__(self, gain: Reals, noise: float) -> None:
        self.gain = gain
        self.noise = max(noise, _NOISE)
        self.reach = _FIRST_REACH
        self.slopes = np.eye(len(gain))
        self.doubt = np.eye(len(gain))  # The covariance of each row of the slopes.

    def propose(self, misfit: Reals) -> Reals:
        """Return the step of Levenberg and Marquardt that just stays within the reach."""
        normal = self.slopes.T @ self.slopes
        ridge = 1e-6 * np.trace(normal) / len(misfit)
        while True:
            step = np.linalg.solve(normal + ridge * np.eye(len(misfit)), self.slopes.T @ misfit)
            if abs(step).max() <= self.reach:
                return self.gain * step
            ridge *= 1.5

    def learn(self, change: Reals, effect: Reals, is_better: bool) -> None:
        """Take note that `change` raised the logarithm of the energies by `effect`."""
        step = change / self.gain
        size = abs(step).max()
        self.reach = max(self.reach, 2 * size) if is_better else size / 2
        if not np.isfinite(effect).all():
            return
        self.doubt += (_BENDING * abs(effect).max()) ** 2 * np.eye(len(step))
        direction = self.doubt @ step
        weights = direction / (step @ direction + self.noise**2)
        self.slopes += np.outer(effect - self.slopes @ step, weights)
        self.doubt -= np.outer(weights, direction)
