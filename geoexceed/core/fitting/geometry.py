"""Fitting range, variances, anisotropy and deformation to the sites' covariance matrix.

Sites move to u = (x + B c) A. The matrix A holds the range and the anisotropy, and B the smoothest
thin-plate bendings, scaled so that |c|² is the bending energy.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, optimize, special

from ...progress import check_cancelled
from ..arrays import Floats, Indices, distances
from ..covariance import Anisotropy, Covariance, Term
from ..deformation import Deformation, thin_plate
from .choices import DEFORMED, ISOTROPIC
from .daily_part import contrast_precision
from .small_scale import SmallScale, small_variance

_BENDINGS = 24
_SOFTENING = 0.01  # of the network's radius
_LOGIT_LIMITS = (-9.0, 5.0)


@dataclass(frozen=True)
class Geometry:
    kind: str = ISOTROPIC
    stiffness: float = math.inf  # the weight of the bending energy


@dataclass(frozen=True, eq=False)
class Problem:
    """The parameters are log total variance, logit share, log scale, two shears, and c."""

    places: Floats
    scatter: Floats  # (sites, sites)
    days: float  # how many independent ones the scatter is worth
    start: Covariance
    geometry: Geometry

    def only(self, sites: Indices) -> "Problem":
        scatter = self.scatter[np.ix_(sites, sites)]
        return Problem(self.places[sites], scatter, self.days, self.start, self.geometry)

    def solve(self) -> Floats:
        start, small, first = self.start.regional, small_variance(self.start), np.zeros(self._size)
        total, reach = start.variance + small, start.kernel.reach()
        first[:3] = math.log(total), special.logit(small / total), 0
        first[2] = math.log(self._radius / (start.range_km * math.sqrt(start.anisotropy.ratio)))
        limits = [(first[0] - 12, first[0] + 12), _LOGIT_LIMITS]
        # The correlation ends between a fiftieth of the network's radius and twenty times it.
        limits += [(math.log(reach / 20), math.log(reach * 50)), (-1, 1), (-1, 1)]
        limits += [(-3, 3)] * self._size
        first[:3] = np.clip(first[:3], *np.transpose(limits[:3]))
        options = {"maxiter": 80, "ftol": 1e-7}
        return optimize.minimize(
            self._cost,
            first,
            jac=True,
            method="L-BFGS-B",
            bounds=limits[: self._size],
            options=options,
        ).x

    def covariance(self, parameters: Floats) -> Covariance:
        total, share = math.exp(parameters[0]), float(special.expit(parameters[1]))
        axes, scales, _ = np.linalg.svd(self._matrix(parameters))
        anisotropy, deformation = Anisotropy(), None
        if self.geometry.kind != ISOTROPIC:
            azimuth = math.degrees(math.atan2(*axes[:, 1])) % 180
            anisotropy = Anisotropy(azimuth, float(scales[1] / scales[0]))
        if self.geometry.kind == DEFORMED:
            deformation = self._deformation(parameters[5:].reshape(-1, 2))
        numbers = total * (1 - share), float(self._radius / scales[1])
        regional = Term(self.start.regional.kernel, *numbers, anisotropy, deformation)
        return SmallScale.of(self.start).beside(regional, total * share)

    def log_likelihood(self, small: SmallScale) -> float:
        """Of one day, at the parameters that suit this shape best."""
        start = small.beside(small.suiting(self.start.regional), small_variance(self.start))
        problem = Problem(self.places, self.scatter, self.days, start, self.geometry)
        return -problem._cost(problem.solve())[0] * len(self.places)

    @cached_property
    def _small(self) -> Floats:
        return SmallScale.of(self.start).correlation(self.start.regional.kernel, self.places)

    @cached_property
    def _radius(self) -> float:
        return float(np.sqrt(self.places.var(axis=0).sum()))

    @cached_property
    def _unit(self) -> Floats:
        return (self.places - self.places.mean(axis=0)) / self._radius

    @cached_property
    def _bendings(self) -> tuple[Floats, Floats, Floats]:
        """Per bending: its weights at the knots, its affine part, and the sites' shifts B."""
        linear = np.column_stack([np.ones(len(self._unit)), self._unit])
        plate, free = thin_plate(self._unit, self._unit, _SOFTENING), linalg.null_space(linear.T)
        energies, shapes = np.linalg.eigh(free.T @ plate @ free)
        kept = np.flatnonzero(energies > 1e-9)[-_BENDINGS:]
        weights = free @ shapes[:, kept] / np.sqrt(energies[kept])
        affine = -np.linalg.lstsq(linear, plate @ weights, rcond=None)[0]
        return weights, affine, plate @ weights + linear @ affine

    @cached_property
    def _size(self) -> int:
        if self.geometry.kind == DEFORMED:
            return 5 + 2 * self._bendings[0].shape[1]
        return 3 if self.geometry.kind == ISOTROPIC else 5

    def _deformation(self, bending: Floats) -> Deformation:
        """In km. Rescaling φ adds a multiple of r², which the weights reduce to a constant."""
        weights, affine, _ = self._bendings
        radius = self._radius
        linear = np.vstack([np.zeros(2), affine[1:] @ bending])
        bent = Deformation(self.places, weights @ bending / radius, linear, _SOFTENING * radius)
        linear = np.vstack([(self.places - bent(self.places)).mean(axis=0), linear[1:]])
        return Deformation(bent.knots, bent.weights, linear, bent.softening_km)

    def _matrix(self, parameters: Floats) -> Floats:
        stretch, shear = parameters[3:5] if len(parameters) > 3 else (0, 0)
        return math.exp(parameters[2]) * np.array(
            [[math.exp(stretch), shear], [0, math.exp(-stretch)]]
        )

    def _cost(self, parameters: Floats) -> tuple[float, Floats]:
        """Minus the penalised restricted log likelihood per site and day, and its gradient."""
        check_cancelled()
        total, share = math.exp(parameters[0]), special.expit(parameters[1])
        matrix, moved, bending = self._matrix(parameters), self._unit, parameters[5:].reshape(-1, 2)
        if len(bending):
            moved = moved + self._bendings[2] @ bending
        unit, kernel, count = moved @ matrix, self.start.regional.kernel, len(moved)
        apart = distances(unit, unit)
        correlation = kernel.correlation(apart)
        joint = total * ((1 - share) * correlation + share * self._small)
        precision, log_determinant = contrast_precision(joint)
        product = precision @ self.scatter
        slope = (precision - product @ precision) / 2  # of the cost, by each entry of `joint`

        rate = (kernel.correlation(apart + 1e-6) - correlation) / 1e-6 / np.maximum(apart, 1e-9)
        pull = 2 * total * (1 - share) * slope * rate
        np.fill_diagonal(pull, 0)
        by_unit = pull.sum(axis=1, keepdims=True) * unit - pull @ unit
        by_matrix = moved.T @ by_unit
        by_share = total * share * (1 - share) * (slope * (self._small - correlation)).sum()
        gradient = [(slope * joint).sum(), by_share, (by_matrix * matrix).sum()]
        gradient += [by_matrix[0, 0] * matrix[0, 0] - by_matrix[1, 1] * matrix[1, 1]]
        gradient += [by_matrix[0, 1] * math.exp(parameters[2])]
        cost = (log_determinant + np.trace(product)) / 2
        if len(bending):
            weight = self.geometry.stiffness / self.days
            cost += weight * (bending**2).sum() / 2
            gradient += list((self._bendings[2].T @ by_unit @ matrix.T + weight * bending).ravel())
        return cost / count, np.array(gradient[: len(parameters)]) / count
