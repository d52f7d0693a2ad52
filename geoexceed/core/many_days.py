"""The model's predictions for a run of days at the same places, far cheaper than day by day.

A place's correlations k with the stations are the same every day. A day's mean and its trend's
error are k times a few vectors. What its stations explain of the variance is what all stations
would, kᵀQk with Q = K⁻¹, less (Qk)ₛᵀ Qₛₛ⁻¹ (Qk)ₛ for the few s that are absent.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular

from .arrays import Floats, Indices
from .field import KNOWN_EXACTLY, with_ones
from .kriging import Kriging
from .posterior import Posterior
from .prediction import Mixture
from .student import Student

_LEAST_NUGGET = 1e-5  # of the variance; below it, the difference above loses too many digits
_ROWS_AT_ONCE = 128
_STEP, _FARTHEST = 0.001, 6.0  # in arsinh z


class ManyDays:
    """Give it a few dozen posteriors of one model, then a few thousand places at a time.

    It does not change once it is made, so threads may share it.
    """

    def __init__(self, posteriors: Sequence[Posterior]) -> None:
        self._posteriors = posteriors
        self._parts: dict[int, _PartByDay] = {}
        self._keys = [[id(part.whitener) for part in f.parts] for f in posteriors[0].fields]
        for member, field in enumerate(posteriors[0].fields):
            for index, part in enumerate(field.parts):
                if id(part.whitener) not in self._parts:  # members often share a part
                    by_day = [each.fields[member].parts[index] for each in posteriors]
                    self._parts[id(part.whitener)] = _PartByDay(by_day)

    def field_and_reading(
        self, points: Floats, covariates: Sequence[Floats]
    ) -> Iterator[tuple[Mixture, Mixture]]:
        """As `prediction.field_and_reading`, day after day. `covariates` has an (m, c) per day."""
        for given, (mean, variance) in zip(
            self._posteriors, self.moments(points, covariates), strict=True
        ):
            nuggets, priors = np.array([[f.nugget, f.variance] for f in given.fields]).T[..., None]
            total = variance.sum(axis=1)
            total[total < KNOWN_EXACTLY * priors] = 0
            spread = _QuickStudent(given.fields[0].spread.degrees_of_freedom)
            shared = (given.transform, spread, given.weights, mean)
            yield Mixture(*shared, total), Mixture(*shared, total + nuggets)

    def moments(
        self, points: Floats, covariates: Sequence[Floats]
    ) -> Iterator[tuple[Floats, Floats]]:
        """Day after day, the field's (members, m) means and (members, parts, m) variances."""
        terms = [with_ones(each).T for each in covariates]
        streams = {key: part.at(points, terms) for key, part in self._parts.items()}
        keys = self._keys
        for given in self._posteriors:
            today = {key: next(stream) for key, stream in streams.items()}
            mean = np.zeros((len(keys), len(points)))
            variance = np.empty((len(keys), len(keys[0]), len(points)))
            for member, field in enumerate(given.fields):
                for index, part in enumerate(field.parts):
                    own, remaining = today[keys[member][index]]
                    mean[member] += own
                    np.multiply(remaining, part.covariance.variance, out=variance[member, index])
            yield mean, variance


class _PartByDay:
    def __init__(self, days: Sequence[Kriging]) -> None:
        self._days, self._covariance = days, days[0].covariance
        self._stations, positions = _union([day.stations for day in days])
        count, nugget = len(self._stations), self._covariance.nugget / self._covariance.variance
        self._whitener, joint = np.zeros((0, count)), None
        if nugget >= _LEAST_NUGGET and count < 2 * max(map(len, positions)):
            joint = self._covariance.correlation(self._stations, self._stations)
            joint[np.diag_indices(count)] += nugget
            self._whitener = solve_triangular(np.linalg.cholesky(joint), np.eye(count), lower=True)
        self._vectors = [self._of_day(*each, joint) for each in zip(days, positions, strict=True)]

    def _of_day(self, day: Kriging, own: Indices, joint: Floats | None) -> tuple[Floats, bool]:
        """Rows for the mean, the trend's error and the variance; and whether by difference."""
        count = len(self._stations)
        placed = np.zeros((len(own), count))
        placed[:, own] = day.whitener.T
        leading = np.vstack([day.whitened_residuals, day.whitened_terms.T]) @ placed
        # A station that is new to the model has more noise than `joint` gives it.
        if (
            joint is None
            or 2 * len(own) <= count
            or np.abs(((placed @ joint) * placed).sum(axis=1) - 1).max() > 1e-9
        ):
            return np.vstack([leading, placed]), False
        absent = np.linalg.qr(np.delete(self._whitener, own, axis=1))[0]
        return np.vstack([leading, absent.T @ self._whitener]), True

    def at(self, points: Floats, terms: Sequence[Floats]) -> Iterator[tuple[Floats, Floats]]:
        """Each day's mean, and its variance per unit of the part's."""
        correlation = self._covariance.correlation(self._stations, points)
        left_by_all = 1 - _squares(self._whitener @ correlation)
        for day, own, (seen, by_difference) in zip(
            self._days, terms, self._products(correlation), strict=True
        ):
            split = 1 + day.root.shape[1]
            stations = _squares(seen[split:])
            remaining = left_by_all + stations if by_difference else 1 - stations
            remaining += _squares(day.root.T @ own - seen[1:split])
            yield day.coefficients @ own + seen[0], remaining

    def _products(self, correlation: Floats) -> Iterator[tuple[Floats, bool]]:
        """Several days in one product, since a day's few rows would wait on the memory."""
        step = max(_ROWS_AT_ONCE // max(len(rows) for rows, _ in self._vectors), 1)
        for start in range(0, len(self._vectors), step):
            rows, flags = zip(*self._vectors[start : start + step], strict=True)
            ends = np.cumsum([len(each) for each in rows[:-1]], dtype=int)
            yield from zip(np.split(np.vstack(rows) @ correlation, ends), flags, strict=True)


def _squares(rows: Floats) -> Floats:
    return np.einsum("ij,ij->j", rows, rows)


def _union(days: Sequence[Floats]) -> tuple[Floats, list[Indices]]:
    """All stations, and each day's positions among them. Two at one place stay two."""
    known: dict[tuple[float, float, int], int] = {}
    positions = []
    for stations in days:
        repeats: dict[tuple[float, float], int] = {}
        own = []
        for x, y in stations.tolist():
            repeats[x, y] = repeats.get((x, y), 0) + 1
            own.append(known.setdefault((x, y, repeats[x, y]), len(known)))
        positions.append(np.array(own))
    return np.array(list(known))[:, :2], positions


@dataclass(frozen=True)
class _QuickStudent(Student):
    def above(self, z: Floats) -> Floats:
        """From a table: to five digits down to 10⁻¹⁵, and many times as fast."""
        if self.normal or np.ndim(z) == 0 or not np.abs(z).max(initial=0) < np.sinh(_FARTHEST):
            return super().above(z)
        logs, rises = _tail_table(self.degrees_of_freedom)
        position = (np.arcsinh(z) + _FARTHEST) / _STEP
        index = position.astype(np.intp)
        return np.exp(logs[index] + (position - index) * rises[index])


@lru_cache(maxsize=64)
def _tail_table(freedom: float) -> tuple[Floats, Floats]:
    z = np.sinh(np.arange(-_FARTHEST, _FARTHEST + 2 * _STEP, _STEP))
    logs = np.log(np.maximum(Student(freedom).above(z), 1e-300))
    return logs, np.diff(logs)
