"""What varies below the regional scale: the local term and the instrument's noise.

A fit sees readings as τ((1 − s)R + sN). R is the regional correlation, and N = (1 − q)L + qI has
the local correlation L and the noise's share q. Stations tell s well, and the local range and q
only where they stand close together, so those two have priors.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from ..arrays import Floats
from ..covariance import Covariance, Term
from ..kernels import Kernel, Matern
from ..model import Day, Interval, evenly
from ..transforms import Transform
from .choices import Choices

T = dict(
    per=12.0,
    sd=0.8,
    e=0.06,
    esd=0.4,
    cap=0.125,
    lastcap=0.4,
    most=0.7,
    fine=10.0,
    pen=1.5,
    c=2.5,
    nu=8.0,
    scale=0.95,
)
_LOG_RANGES = np.arange(-2.0, 2.6, 0.75)  # around the prior's median
_SIDE_BY_SIDE_KM = 0.05
_FEWEST_PAIRS = 10
_MEDIAN_SQUARE = 0.455  # of a standard normal


@dataclass(frozen=True)
class SmallScale:
    """The shape of N. With no range, all of it is noise."""

    range_km: float | None = None
    noise_share: float = 1.0
    fine_share: float = 0.0  # of the local variance, in a second term of much shorter range

    @classmethod
    def of(cls, covariance: Covariance) -> "SmallScale":
        if not covariance.local:
            return cls()
        wide, *fine = covariance.local
        fine_share = fine[0].variance / (wide.variance + fine[0].variance) if fine else 0.0
        return cls(wide.range_km, covariance.nugget / small_variance(covariance), fine_share)

    def correlation(self, kernel: Kernel, places: Floats) -> Floats:
        total = self.noise_share * np.eye(len(places))
        for term in self._terms(kernel, 1):
            total += term.variance * term.correlation(places, places)
        return total

    def varied(self, ranges: "LocalRange | None", weights: Sequence[float]) -> list["SmallScale"]:
        """A shape for each member."""
        if ranges is None:
            return [self] * len(weights)
        return [replace(self, range_km=each) for each in ranges.shared_out(weights)]

    def beside(self, regional: Term, variance: float) -> Covariance:
        local = self._terms(regional.kernel, variance)
        return Covariance((regional, *local), variance * self.noise_share)

    def _terms(self, kernel: Kernel, variance: float) -> list[Term]:
        if self.range_km is None:
            return []
        local = variance * (1 - self.noise_share)
        shares = {self.range_km: 1 - self.fine_share, self.range_km / T["fine"]: self.fine_share}
        return [Term(kernel, local * s, each, local=True) for each, s in shares.items() if s]


def small_variance(covariance: Covariance) -> float:
    return covariance.nugget + sum(term.variance for term in covariance.local)


@dataclass(frozen=True)
class LocalRange:
    """A distribution, on evenly spaced logarithms."""

    logs: Floats
    weights: Floats

    @property
    def typical(self) -> float:
        return math.exp(self.weights @ self.logs)

    def quantiles(self, probabilities: Floats) -> Floats:
        step = self.logs[1] - self.logs[0] if len(self.logs) > 1 else 0.0
        edges = np.append(self.logs - step / 2, self.logs[-1] + step / 2)
        return np.exp(np.interp(probabilities, np.append(0, np.cumsum(self.weights)), edges))

    def shared_out(self, weights: Sequence[float]) -> list[float]:
        """A range for each member. The heaviest, which comes first, gets the middle."""
        order = [*range(len(weights) - 1 - len(weights) % 2, 0, -2), *range(0, len(weights), 2)]
        ordered = np.array(weights)[order]
        found = self.quantiles((np.cumsum(ordered) - ordered / 2) / ordered.sum())
        return [float(each) for each in found[np.argsort(order)]]

    def interval(self, prefix: str) -> Interval:
        ends = self.quantiles(np.array([0.5, 0.05, 0.95]))
        return Interval(f"{prefix}local range_km", *map(float, ends))


@dataclass(frozen=True)
class Prior:
    """Of the local range, and of the noise's variance on the model's scale."""

    log_ranges: Floats
    of_ranges: Floats  # logarithms, as is `of_noises`
    noises: Floats
    of_noises: Floats

    @classmethod
    def of(cls, days: Sequence[Day], transform: Transform, choices: Choices) -> "Prior":
        log_ranges, of_ranges = np.log([choices.local_range_km or 1]), np.zeros(1)
        if choices.local_range_km is None:
            median = typical_local_range(days, choices.kernel)
            log_ranges, of_ranges = (
                math.log(median) + _LOG_RANGES,
                -((_LOG_RANGES / T["sd"]) ** 2) / 2,
            )
        # The law states an instrument's error at the limit, which is among the higher readings.
        high = np.quantile(np.concatenate([day.values for day in days]), [0.9])
        unit = float(transform.elasticity(high)[0]) ** 2
        if choices.instrument_error is not None:
            noise = unit * choices.instrument_error**2
        elif (noise := _side_by_side(days, transform)) is None:
            errors = T["cap"] * np.array([0.25, 0.4, 0.63, 1])
            of_noises = -((np.log(errors / T["e"]) / T["esd"]) ** 2) / 2
            return cls(log_ranges, of_ranges, unit * errors**2, of_noises)
        return cls(log_ranges, of_ranges, np.array([noise]), np.zeros(1))

    def lasting(self) -> "Prior":
        """An instrument's bias is smaller than its error on one day."""
        return replace(self, noises=self.noises * T["lastcap"] ** 2)

    def start(self, variance: float) -> SmallScale:
        """The likeliest beforehand, for a small-scale `variance`."""
        range_km = math.exp(self.log_ranges[self.of_ranges.argmax()])
        return _shape(range_km, self.noises[self.of_noises.argmax()], variance)

    def updated(
        self,
        log_likelihoods: Callable[[list[SmallScale]], Floats],
        variance: float,
        regional_km: float,
    ) -> tuple[SmallScale, LocalRange]:
        """The typical shape given the readings, and the distribution of its range."""
        kept = self.log_ranges <= max(math.log(regional_km / 2), self.log_ranges[0])
        logs = self.log_ranges[kept]
        posteriors = {}
        for fine in (0.0, 0.35, 0.7):
            shapes = [_shape(math.exp(r), n, variance, fine) for r in logs for n in self.noises]
            found = log_likelihoods(shapes).reshape(len(logs), -1) - T["pen"] * (fine > 0)
            posteriors[fine] = found + self.of_ranges[kept, None] + self.of_noises
        fine = max(posteriors, key=lambda each: special.logsumexp(posteriors[each]))
        weights = special.softmax(posteriors[fine])
        ranges = LocalRange(logs, weights.sum(axis=1))
        noise = math.exp(weights.sum(axis=0) @ np.log(np.maximum(self.noises, 1e-300)))
        return _shape(ranges.typical, noise, variance, fine), ranges


def typical_local_range(days: Sequence[Day], kernel: Kernel) -> float:
    """A share of the stations' spacing, were they spread evenly over their extent."""
    places = np.unique(max(days, key=lambda day: len(day.values)).stations, axis=0)
    short, long = np.sqrt(12 * np.maximum(np.linalg.eigvalsh(np.cov(places.T)), 0))
    spacing = max(math.sqrt(short * long / len(places)), long / len(places))
    return float(spacing / T["per"] * Matern().reach() / kernel.reach())


def _shape(range_km: float, noise: float, variance: float, fine: float = 0.0) -> SmallScale:
    return SmallScale(range_km, float(np.clip(noise / variance, 1e-3, T["most"])), fine)


def _side_by_side(days: Sequence[Day], transform: Transform) -> float | None:
    """The noise that instruments at one place show, if there are enough of them."""
    differences = []
    for day in evenly(days, 400):
        apart, nearest = KDTree(day.stations).query(day.stations, 2)
        own = np.flatnonzero(apart[:, 1] < _SIDE_BY_SIDE_KM)
        differences.append(np.diff(transform.forward(day.values[nearest[own]]))[:, 0])
    every = np.concatenate(differences)
    # Equal readings are mostly one reading, filed twice.
    if np.count_nonzero(every) < 2 * _FEWEST_PAIRS:
        return None
    return float(np.median(every[every != 0] ** 2) / _MEDIAN_SQUARE / 2)
