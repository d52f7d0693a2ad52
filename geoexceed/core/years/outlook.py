"""What a period's readings say of other places, day by day."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...progress import check_cancelled
from ..arrays import Floats
from ..many_days import Footprint, ManyDays
from ..model import Day
from ..posterior import Conditioner, Posterior
from .simulation import Outlook

_DAYS_AT_A_TIME = 32
_MOST_BYTES_KEPT = 3e9  # larger networks solve each day again


class Outlooks:
    """The model's members are merged into one mean and variance. Threads may share it."""

    def __init__(self, conditioner: Conditioner, days: Sequence[Day]) -> None:
        self._conditioner, self._days = conditioner.over(days), days
        small = Footprint.of(self._conditioner, days).per_day * len(days) < _MOST_BYTES_KEPT
        self._length = len(days) if small else _DAYS_AT_A_TIME
        self._kept = list(self._batches()) if small else None

    def at(self, points: Floats, covariates: Sequence[Floats], *, noise: bool = True) -> Outlook:
        """`covariates` has an (m, c) array per day. Without `noise`, it is of the field."""
        weights, done = self._conditioner.weights, 0
        means, daily = np.empty((2, len(self._days), len(points)), np.float32)
        lasting, apart = np.zeros(len(points)), np.zeros((len(weights), len(points)))
        for posteriors, batch in self._kept or self._batches():
            check_cancelled()
            if noise and batch.whole:
                posteriors, batch = [each.whole or each for each in posteriors], batch.whole
            moments = batch.moments(points, covariates[done : done + len(posteriors)])
            for given, (mean, variance) in zip(posteriors, moments, strict=True):
                nuggets = [[part.covariance.nugget for part in f.parts] for f in given.fields]
                parts = np.tensordot(weights, variance, 1) + noise * (weights @ nuggets)[:, None]
                if noise and given.instrument_error:
                    parts[0] += weights @ given.noise_at(mean) - weights @ np.sum(nuggets, axis=1)
                means[done] = merged = weights @ mean
                daily[done] = np.maximum(parts[0], 0) + weights @ (mean - merged) ** 2
                lasting += parts[1:].sum(axis=0)
                apart += mean - merged
                done += 1
        # Of the members' spread, only that of their averages over the period lasts.
        between = weights @ (apart / done) ** 2
        daily *= 1 - np.minimum(between / np.maximum(daily.mean(axis=0), 1e-30), 1)
        return Outlook(means.T, daily.T, lasting / done + between)

    def _batches(self) -> Iterator[tuple[list[Posterior], ManyDays]]:
        for start in range(0, len(self._days), self._length):
            days = self._days[start : start + self._length]
            posteriors = [self._conditioner.posterior(day) for day in days]
            yield posteriors, ManyDays(posteriors)
