"""A record's periodogram in bins of like relative width, and Whittle's likelihood of it.

Whittle's likelihood treats the periodogram's values as independent, each scattered about the
spectrum. That is an approximation, which is good for long records with few gaps.
"""

from collections.abc import Callable

import numpy as np
from scipy.fft import next_fast_len
from scipy.optimize import nnls

from ..records.gaps import bridged, present_indices
from ..records.record import Record
from ..units import Array

MOST_MISSING = 0.1  # of the readings, for gaps to be bridged
_BIN_WIDTH = 0.08  # of the frequency
_FIRST_HARMONIC = 2  # the taper spreads the trend's removal over those below it
TAPER_LOSS = 35 / 18  # a Hann taper makes neighbouring values alike
_MOST_ITERATIONS = 60
_SETTLED = 1e-3  # a smaller gain in the cost ends the iterations


class Periodogram:
    """The mean `power` of a record's steps in each bin, s², and each bin's independent `count`.

    Steps, not phases, keep the spectrum's range within what the taper can separate.
    """

    def __init__(self, record: Record) -> None:
        present = present_indices(record.phase)
        phase = record.phase[present[0] : present[-1] + 1]
        steps = np.diff(bridged(phase))
        index = np.arange(len(steps))
        taper = np.sin(np.pi * (index + 0.5) / len(steps)) ** 2
        # The taper weighs the trend's fit too, or the noise of the two end readings would tilt it.
        centred = index - index.mean()
        slope = (taper * centred) @ steps / (taper @ centred**2)
        trend = taper @ steps / taper.sum() + slope * centred
        size = next_fast_len(len(steps), real=True)
        transform = np.fft.rfft(taper * (steps - trend), size)
        # A bridged gap adds almost no power, so it does not count toward the length.
        power = np.abs(transform) ** 2 / np.sum(taper[~np.isnan(phase[1:])] ** 2)

        most_edges = int(np.log(len(power) / _FIRST_HARMONIC) / _BIN_WIDTH) + 2
        edges = np.unique(np.geomspace(_FIRST_HARMONIC, len(power), most_edges).round().astype(int))
        widths = np.diff(edges)
        self.length = len(phase)
        self.power = np.add.reduceat(power, edges[:-1]) / widths
        self.count = widths * len(present) / size / TAPER_LOSS

        # Two angles stand for each bin, as widened by the taper: Gauss's two-point rule.
        centres = edges[:-1] + (widths - 1) / 2
        spread = np.sqrt((widths**2 + 3) / 12)
        self._angles = 2 * np.pi / size * np.concatenate([centres - spread, centres + spread])

    def expected(self, spectrum: Callable[[Array], Array]) -> Array:
        """Return the power in each bin, given the phase's spectrum as a function of angles."""
        of_steps = spectrum(self._angles) * (2 * np.sin(self._angles / 2)) ** 2
        return of_steps.reshape(2, -1).mean(axis=0)

    def cost(self, model: Array) -> float:
        """Return −2 log likelihood of an expected power, less that of a perfect fit."""
        ratio = self.power / model
        return float(2 * self.count @ (ratio - np.log(ratio) - 1))

    def fit(self, columns: Array, fixed: Array) -> tuple[Array, float]:
        """Find the most likely variances v ≥ 0 in ``fixed + columns @ v``, and their cost.

        A bin's scatter is in proportion to its model, so this is least squares, reweighted.
        """
        if not columns.shape[1]:
            return np.empty(0), self.cost(fixed)
        # Start with a model above the data: from below, a few low bins would trap it.
        variances = np.median(self.power[:, None] / columns, axis=0)
        cost = self.cost(fixed + columns @ variances)
        for _ in range(_MOST_ITERATIONS):
            weights = np.sqrt(self.count) / (fixed + columns @ variances)
            weighted = columns * weights[:, None]
            sizes = np.linalg.norm(weighted, axis=0)
            best = nnls(weighted / sizes, (self.power - fixed) * weights, maxiter=1000)[0] / sizes
            for share in (1.0, 0.5, 0.2, 0.05):  # a whole step may overshoot
                moved = variances + share * (best - variances)
                model = fixed + columns @ moved
                gain = cost - self.cost(model) if model.all() else -np.inf
                if gain > 0:
                    variances, cost = moved, cost - gain
                    break
            if gain < _SETTLED:
                break
        return variances, cost
