"""Sums over days, from which a period's or a season's maps come."""

import numpy as np

from ...core.arrays import Floats
from ...core.two_step.bootstrap import PERCENTILES, percentiles


class Tally:
    """Per threshold, replicate and place."""

    def __init__(self, shape: tuple[int, ...], level: float) -> None:
        self._level, self._days = level, 0
        self._sums = np.zeros(shape, np.float32 if shape[1] > 1 else float)
        self._high = np.zeros(shape, np.uint16)
        self._gaps: Floats = np.zeros(1, np.uint16)  # takes the full shape at the first gap

    def add(self, chances: Floats) -> None:
        self._days += 1
        if np.isnan(chances.max()):
            self._gaps, chances = self._gaps + np.isnan(chances), np.nan_to_num(chances)
        self._sums += chances
        self._high += chances >= self._level

    def include(self, other: "Tally") -> None:
        self._days += other._days
        self._sums += other._sums
        self._high += other._high
        self._gaps = self._gaps + other._gaps

    def summary(self, *, centred: bool) -> Floats:
        """(mean and share, layers, thresholds, places).

        A dated replicate has errors on top of the estimate's own, which cutting off at 0, 1 or
        the level turns into a shift. `centred` takes that out.
        """
        days = np.where(self._gaps < self._days, self._days - self._gaps, np.nan)
        found = []
        for values in (self._sums / days, self._high / days):
            layers = [values[:, 0]]
            if values.shape[1] > 1:
                median, *bands = percentiles(values[:, 1:], (50, *PERCENTILES))
                layers += [band + centred * (values[:, 0] - median) for band in bands]
            found.append(layers)
        return np.clip(found, 0, 1).astype(np.float32)
