"""The covariance of the sites' lasting effects, as a posterior over its ranges and shares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Flags, Floats
from ..covariance import Covariance, Term
from ..kernels import Kernel
from ..model import Day, Interval, Sites
from ..transforms import Identity
from .likelihood import gather_evidence
from .selection import samples
from .small_scale import LocalRange, Prior, SmallScale
from .surface import SHARES, Surface, log_prior, plausible_ranges


@dataclass(frozen=True)
class LastingPart:
    """The effects share their ranges and shares. Each has its own variance and trend."""

    surface: Surface
    kernel: Kernel
    small: SmallScale
    local_ranges: LocalRange | None = None

    @classmethod
    def of(cls, sites: Sites, lasting: Flags, kernel: Kernel, small: SmallScale) -> "LastingPart":
        ranges = plausible_ranges(sites.places, kernel, small)
        shapes = [(Term(kernel, 1, each), small) for each in ranges]
        log_likelihood, variances = _log_likelihood(sites, lasting, shapes)
        log_posterior = special.log_softmax(log_likelihood + log_prior(ranges, SHARES))
        return cls(Surface.of(ranges, SHARES, log_posterior, variances), kernel, small)

    def with_local_range(self, sites: Sites, lasting: Flags, prior: Prior) -> "LastingPart":
        (typical,) = self.surface.compressed(1)
        regional = Term(self.kernel, 1, typical.range_km)

        def log_likelihoods(shapes: list[SmallScale]) -> Floats:
            each = _log_likelihood(sites, lasting, [(s.suiting(regional), s) for s in shapes])[0]
            return special.logsumexp(each + log_prior(np.ones(1), SHARES), axis=1)

        variance = float(typical.total_variances[0]) * typical.share
        small, ranges = prior.updated(log_likelihoods, variance)
        return LastingPart(
            self.of(sites, lasting, self.kernel, small).surface, self.kernel, small, ranges
        )

    def members(self, most: int) -> list[tuple[float, tuple[Covariance, ...]]]:
        """Weights, and a covariance for each effect."""
        points = self.surface.compressed(most, most if self.local_ranges else 1)
        shapes = self.small.varied(self.local_ranges, [point.weight for point in points])
        return [
            (point.weight, point.covariances(Term(self.kernel, 1, 1), shape))
            for point, shape in zip(points, shapes, strict=True)
        ]

    def intervals(self, contrasts: int) -> list[Interval]:
        found = self.surface.intervals("lasting ", contrasts, self.small)
        return found + ([self.local_ranges.interval("lasting ")] if self.local_ranges else [])


def _log_likelihood(
    sites: Sites, lasting: Flags, shapes: Sequence[tuple[Term, SmallScale]]
) -> tuple[Floats, Floats]:
    """(shapes, shares), and the (shapes, shares, effects) likeliest total variances."""
    parts = samples(sites.places)
    every = (Day(sites.places, effect, sites.covariates[:, lasting]) for effect in sites.effects.T)
    days = [effect.only(rows) for effect in every for rows in parts]
    (evidence,) = gather_evidence(days, [Identity()], shapes, SHARES, None)
    misfit, contrasts, log_determinant = (
        each.reshape(-1, len(parts), *each.shape[1:]).sum(axis=1)
        for each in (evidence.misfit, evidence.contrasts, evidence.log_determinant)
    )
    variances = np.maximum(misfit, 1e-30) / contrasts
    log_likelihood = -(log_determinant + contrasts * np.log(variances)).sum(axis=0) / 2
    return log_likelihood / len(parts), np.moveaxis(variances, 0, -1)
