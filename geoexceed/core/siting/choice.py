"""Monitors chosen one after another, each to add the most to those before it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...progress import check_cancelled, report_progress
from ..arrays import Flags, Floats, Indices
from ..field import KNOWN_EXACTLY, Field, standardised
from ..kriging import Functionals, Kriging
from .gain import GainCurves


@dataclass(frozen=True)
class Places:
    points: Floats  # (n, 2) km
    covariates: Floats  # (n, covariates)


@dataclass(frozen=True)
class Choice:
    chosen: Indices  # among the candidates, in order
    gains: Floats  # of each, on top of those before it
    alone: Floats  # of every candidate, as the only new monitor


def thinned(sizes: Floats, count: int, random: np.random.Generator) -> tuple[Indices, Floats]:
    """About `count` positions, evenly spread and in proportion to `sizes`, and how many each
    stands for. The largest are all kept, and a weighted sum over the sample has no bias."""
    chances = (sizes > 0).astype(float)
    if chances.sum() > count:
        falling = np.sort(sizes)[::-1]
        # The step that is left for the others, once the k largest have each taken a place.
        steps = np.cumsum(falling[::-1])[::-1][:count] / np.arange(count, 0, -1)
        chances = np.minimum(sizes / steps.min(), 1)
    marks = np.floor(np.cumsum(chances) + random.uniform())
    kept = np.flatnonzero(np.diff(marks, prepend=0))
    return kept, 1 / chances[kept]


class _Part:
    """One of a field's independent parts, as new monitors read it, each with the part's nugget."""

    def __init__(
        self,
        kriging: Kriging,
        targets: tuple[Floats, Functionals],
        candidates: tuple[Floats, Functionals],
    ) -> None:
        self._covariance, self._candidates = kriging.covariance, candidates
        self._with_targets = self._between(*targets)
        seen = candidates[1]
        left = 1 - (seen.explained**2).sum(axis=1) + (seen.trend_error**2).sum(axis=1)
        self._variances = self._covariance.variance * left + self._covariance.nugget
        self._variances += sum(term.variance for term in self._covariance.noise_terms)
        self._factor = np.zeros((0, len(left)))  # a row per monitor, as in Cholesky's method

    def explained(self) -> Floats:
        """(targets, candidates): the variance that one more monitor would remove."""
        new = self._variances > 1e3 * KNOWN_EXACTLY * self._covariance.variance
        return self._with_targets**2 / np.where(new, self._variances, np.inf)

    def add(self, index: int) -> None:
        if self._variances[index] <= 1e3 * KNOWN_EXACTLY * self._covariance.variance:
            return
        points, seen = self._candidates
        own = Functionals(*(each[[index]] for each in vars(seen).values()))
        sd = np.sqrt(self._variances[index])
        row = (self._between(points[[index]], own)[0] - self._factor[:, index] @ self._factor) / sd
        self._with_targets -= np.outer(self._with_targets[:, index] / sd, row)
        self._variances -= row**2
        self._factor = np.vstack([self._factor, row])

    def _between(self, points: Floats, seen: Functionals) -> Floats:
        prior = self._covariance.correlation(points, self._candidates[0])
        return self._covariance.variance * (prior + seen.between(self._candidates[1]))


class Prospect:
    """One field, the targets that are in doubt in it, and what monitors would do for them."""

    def __init__(
        self, field: Field, level: float, targets: Places, masses: Floats, candidates: Places
    ) -> None:
        mean, variance = field.predict(targets.points, targets.covariates)
        margins = np.abs(standardised(np.array(level), mean, np.sqrt(variance)))
        self._curves, self._masses = GainCurves.of(margins, field.spread), masses
        self._variance = np.where(variance > 0, variance, np.inf)[:, None]
        self._explained = np.zeros_like(self._variance)
        here, there = (field.values(each.points, each.covariates) for each in (targets, candidates))
        self._parts = [
            _Part(part, (here.points, one), (there.points, other))
            for part, one, other in zip(field.parts, here.parts, there.parts, strict=True)
        ]

    def gains(self) -> Floats:
        """Per candidate: of it and of all that were added, together."""
        explained = sum((part.explained() for part in self._parts), self._explained)
        return self._masses @ self._curves.at(explained / self._variance)

    def add(self, index: int) -> None:
        for part in self._parts:
            self._explained += part.explained()[:, [index]]
            part.add(index)


def choose(prospects: Sequence[Prospect], candidates: int, count: int) -> Choice:
    """The choice ends early where no candidate has anything left to gain."""
    free: Flags = np.ones(candidates, bool)
    chosen: list[int] = []
    totals, alone = [0.0], np.zeros(candidates)
    for step in range(count):
        report_progress("Choosing sites", step / count)
        gains = np.zeros(candidates)
        for prospect in prospects:
            check_cancelled()
            if chosen:
                prospect.add(chosen[-1])
            gains += prospect.gains()
        alone = alone if step else gains
        best = int(np.argmax(gains * free))
        if not free[best] or gains[best] <= totals[-1] * (1 + 1e-12):
            break
        free[best] = False
        chosen.append(best)
        totals.append(gains[best])
    return Choice(np.array(chosen, np.intp), np.diff(totals), alone)
