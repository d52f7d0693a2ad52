"""The covariance of the sites' lasting effects, as a posterior over range and nugget."""

import numpy as np
from scipy import special

from ..arrays import Flags
from ..covariance import Covariance
from ..kernels import Kernel
from ..model import Day, Sites
from ..transforms import Identity
from .likelihood import gather_evidence
from .selection import samples
from .surface import SHARES, Point, Surface, log_prior, plausible_ranges


def lasting_surface(sites: Sites, lasting: Flags, kernel: Kernel) -> Surface:
    """The effects share a range and a nugget share. Each has its own variance and trend."""
    ranges, parts = plausible_ranges(sites.places, kernel), samples(sites.places)
    every = (Day(sites.places, effect, sites.covariates[:, lasting]) for effect in sites.effects.T)
    (evidence,) = gather_evidence(
        [effect.only(rows) for effect in every for rows in parts],
        [Identity()],
        [Covariance(kernel, 1, each, 0) for each in ranges],
        SHARES,
        None,
    )
    misfit, contrasts, log_determinant = (
        each.reshape(-1, len(parts), *each.shape[1:]).sum(axis=1)
        for each in (evidence.misfit, evidence.contrasts, evidence.log_determinant)
    )
    variances = np.maximum(misfit, 1e-30) / contrasts
    log_likelihood = -(log_determinant + contrasts * np.log(variances)).sum(axis=0) / 2
    log_likelihood /= len(parts)
    log_posterior = special.log_softmax(log_likelihood + log_prior(ranges, SHARES))
    return Surface.of(ranges, SHARES, log_posterior, np.moveaxis(variances, 0, -1))


def lasting_covariances(point: Point, kernel: Kernel) -> tuple[Covariance, ...]:
    return tuple(
        Covariance(kernel, total * (1 - point.share), point.range_km, total * point.share)
        for total in map(float, point.total_variances)
    )
