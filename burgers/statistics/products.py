"""The sums Σₙ xₙ xₙ₋ₗ of series that arrive in pieces.

The products within a window are the inverse transform of its power spectrum, if the window is
padded with as many zeros as there are lags. Each window starts with the last values of the one
before, its *history*; the products within the history alone were counted then, and are taken off.
Spectra add, so the inverse transform is needed only once.
"""

import numpy as np

from ..spectral import Reals

_GROUP_VALUES = 2**17  # Transformed at a time: fewer cost more calls, more leave the cache.
_WINDOW_VALUES = 2**20  # In all the windows, unless the lags need more.


class LaggedProducts:
    """Gather products at lags 0 … `lags`. Write the next values into `room`, then `advance`."""

    def __init__(self, series: int, lags: int, length: int) -> None:
        # At twelve times the lags, a longer transform costs what the smaller overlap saves.
        fastest = max(12 * lags, 1024)
        affordable = max(4 * lags, _WINDOW_VALUES // series, 64)
        whole_series = length + 2 * lags
        self.lags = lags
        self.filled = lags  # The first window has a history of zeros.
        self.window = _Window(series, min(fastest, affordable, whole_series))
        self.history = _Window(series, 2 * lags)

    @property
    def room(self) -> Reals:
        """Where the next values go, (series, at least one)."""
        return self.window.values[:, self.filled : self.window.size - self.lags]

    def advance(self, count: int) -> None:
        """Take in the first `count` columns of `room`."""
        self.filled += count
        if not self.room.size:
            self._transform()

    def take(self) -> Reals:
        """Return the sums, (series, lags), from lag 1, over the values since the last call."""
        if self.filled > self.lags:
            self._transform()
        return self.window.take(self.lags) - self.history.take(self.lags)

    def _transform(self) -> None:
        values = self.window.values
        lags = self.lags
        if lags:
            values[:, self.filled :] = 0
            self.history.values[:, :lags] = values[:, :lags]
            self.window.add_power()
            self.history.add_power()
            values[:, :lags] = values[:, self.filled - lags : self.filled]
        self.filled = lags


class _Window:
    """Rows of values, and the sums of the squared real and imaginary parts of their transforms."""

    def __init__(self, series: int, least: int) -> None:
        self.size = 1 << max(least - 1, 1).bit_length()  # The next power of two.
        self.values = np.zeros((series, self.size))
        self.squares = np.zeros((series, self.size + 2))

    def add_power(self) -> None:
        rows = max(_GROUP_VALUES // self.size, 2)
        for first in range(0, len(self.values), rows):
            parts = np.fft.rfft(self.values[first : first + rows]).view(float)
            self.squares[first : first + rows] += np.square(parts, out=parts)

    def take(self, lags: int) -> Reals:
        power = self.squares[:, ::2] + self.squares[:, 1::2]
        products = np.fft.irfft(power)[:, 1 : lags + 1]
        self.squares[:] = 0
        return products
