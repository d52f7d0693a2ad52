"""The restricted likelihood of each day's readings, on a grid of range and small-scale share.

The readings' covariance is τ((1 − s)R + sN), as in `small_scale`. One eigendecomposition of R
against N serves every share s, every transform and every day on which the same stations report.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...progress import report_progress
from ..arrays import Floats
from ..covariance import Term
from ..field import with_ones
from ..model import Day
from ..student import Student
from ..transforms import Transform
from .small_scale import SmallScale


@dataclass(frozen=True)
class Evidence:
    """All that the likelihood needs of the readings under one transform."""

    contrasts: Floats  # (days, 1, 1): readings, less those spent on the trend
    log_determinant: Floats  # (days, ranges, shares), for τ = 1
    misfit: Floats  # (days, ranges, shares): the squared Mahalanobis length for τ = 1

    def log_likelihood(self, total_variance: Floats, spread: Student) -> Floats:
        """(ranges, shares), summed over the days. Each day draws its own factor from `spread`."""
        total = -self.log_determinant.sum(axis=0) / 2
        total -= self.contrasts.sum() * np.log(total_variance) / 2
        for contrasts, misfit in zip(self.contrasts.flat, self.misfit, strict=True):
            total += spread.log_density(misfit / total_variance, int(contrasts))
        return total

    def likeliest_variance(self, spread: Student) -> Floats:
        """(ranges, shares): the τ that maximises `log_likelihood`, by expectation-maximisation."""
        variance = self.misfit.sum(axis=0) / self.contrasts.sum()
        if spread.normal:
            return variance
        nu = spread.degrees_of_freedom
        variance = np.median(self.misfit / self.contrasts, axis=0)
        for _ in range(6):
            variance = 1 / ((nu + self.contrasts) / (nu * variance + self.misfit)).mean(axis=0)
        return variance


def gather_evidence(
    days: Sequence[Day],
    transforms: Sequence[Transform],
    shapes: Sequence[tuple[Term, SmallScale]],
    shares: Floats,
    mean: float | None,
) -> list[Evidence]:
    """One `Evidence` per transform. Of each regional term, only the correlation is used."""
    by_network = defaultdict(list)
    for index, day in enumerate(days):
        by_network[day.stations.tobytes() + day.covariates.tobytes()].append(index)

    log_determinant = np.empty((len(days), len(shapes), len(shares)))
    misfit = np.empty((len(transforms), *log_determinant.shape))
    contrasts = np.empty((len(days), 1, 1))
    for done, alike in enumerate(by_network.values()):
        stations = days[alike[0]].stations
        covariates = days[alike[0]].covariates
        # An orthonormal basis, in which a covariate that is constant on this day does no harm.
        terms = linalg.orth(with_ones(_standardised(covariates)))
        contrasts[alike] = len(stations) - terms.shape[1] * (mean is None)
        values = np.array([days[index].values for index in alike])
        readings = np.array([transform.forward(values) for transform in transforms])
        readings -= readings.mean(axis=-1, keepdims=True) if mean is None else mean
        for column, shape in enumerate(shapes):
            report_progress("Fitting", (done + column / len(shapes)) / len(by_network))
            eigenvalues, vectors, of_small = _decomposed(*shape, stations)
            # The floor makes a singular matrix very unlikely, and not a division by zero.
            precisions = 1 / (np.outer(np.maximum(eigenvalues, 1e-12), 1 - shares) + shares)
            rotated = readings @ vectors
            determinant, length = of_small - np.log(precisions).sum(axis=0), rotated**2 @ precisions
            if mean is None:
                turned = vectors.T @ terms
                information = np.einsum("np,nq,ns->spq", turned, turned, precisions)
                determinant += np.linalg.slogdet(information)[1]
                pull = (rotated[..., None, :] * turned.T) @ precisions
                length -= np.einsum("tdps,spq,tdqs->tds", pull, np.linalg.inv(information), pull)
            log_determinant[alike, column] = determinant
            misfit[:, alike, column] = length

    return [Evidence(contrasts, log_determinant, lengths) for lengths in misfit]


def _decomposed(
    regional: Term, small: SmallScale, stations: Floats
) -> tuple[Floats, Floats, float]:
    """λ and V with VᵀRV = diag(λ) and VᵀNV = I, and the log determinant of N."""
    correlation = regional.correlation(stations, stations)
    if small.range_km is None:
        return *np.linalg.eigh(correlation), 0.0
    factor = np.linalg.cholesky(small.correlation(regional.kernel, stations))
    inverse = linalg.lapack.dtrtri(factor, lower=True)[0]
    eigenvalues, vectors = np.linalg.eigh(inverse @ correlation @ inverse.T)
    return eigenvalues, inverse.T @ vectors, 2 * float(np.log(factor.diagonal()).sum())


def _standardised(covariates: Floats) -> Floats:
    varies = np.ptp(covariates, axis=0) > 0
    return (covariates - covariates.mean(axis=0))[:, varies] / covariates.std(axis=0)[varies]
