"""One term of a covariance: a kernel with its variance, range and anisotropy."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats, Indices, distances
from .deformation import Deformation
from .kernels import Kernel


@dataclass(frozen=True)
class Anisotropy:
    azimuth: float = 0.0  # of the long axis, in degrees clockwise from north
    ratio: float = 1.0  # the short range over the long one


@dataclass(frozen=True)
class Term:
    kernel: Kernel
    variance: float
    range_km: float
    anisotropy: Anisotropy = Anisotropy()
    deformation: Deformation | None = None  # applied before the anisotropy
    local: bool = False  # if so, it is no part of the background

    @cached_property
    def axes(self) -> Floats:
        """Two columns, in km: one range along the short axis, and one along the long axis."""
        angle = math.radians(self.anisotropy.azimuth)
        sine, cosine, ratio = math.sin(angle), math.cos(angle), self.anisotropy.ratio
        return self.range_km * np.array([[ratio * cosine, sine], [-ratio * sine, cosine]])

    @property
    def shortest_length(self) -> float:
        """About the distance in km over which the field changes by its sd, where it is quickest."""
        stretch = self.deformation.stretch if self.deformation else 1
        return self.range_km * self.anisotropy.ratio * self.kernel.slope_length / stretch

    @cached_property
    def _inverse_axes(self) -> Floats:
        return np.linalg.inv(self.axes).T

    def to_unit_plane(self, points: Floats) -> Floats:
        """Points in the plane where the field is stationary and isotropic, with range 1."""
        return (self.deformation(points) if self.deformation else points) @ self._inverse_axes

    def _directions(self, points: Floats, along: Floats, across: Floats) -> list[Floats]:
        """a and c in the unit plane, and h: how the image of a straight line along a bends."""
        vectors = [along, across, np.zeros_like(along)]
        if warp := self.deformation:
            vectors = [
                warp.slope(points, along),
                warp.slope(points, across),
                warp.bend(points, along),
            ]
        return [each @ self._inverse_axes for each in vectors]

    def correlation(self, first: Floats, second: Floats) -> Floats:
        """(m, n) correlations of the field between two sets of points."""
        return self.kernel.correlation(
            distances(self.to_unit_plane(first), self.to_unit_plane(second))
        )

    def within_groups(self, points: Floats, groups: Indices) -> Floats:
        """(m, k, k) correlations, for (m, k) positions among the points."""
        unit = self.to_unit_plane(points).view(complex)[groups, 0]
        return self.kernel.correlation(np.abs(unit[:, None] - unit[..., None]))

    def jet_correlation(
        self, points: Floats, along: Floats, across: Floats, others: Floats
    ) -> Floats:
        """(m, 4, n) covariances, per unit variance, of the jet at `points` with W at `others`.

        The jet is (W, W_a, W_c, W_aa) for the (m, 2) directions a along and c across. With
        d = point − other, the four are C, F₁ d·a, F₁ d·c and F₁ (a·a + d·h) + F₂ (d·a)².
        """
        here, there = self.to_unit_plane(points), self.to_unit_plane(others)
        a, c, h = self._directions(points, along, across)
        dx, dy = here[:, :1] - there[:, 0], here[:, 1:] - there[:, 1]
        r = np.sqrt(dx * dx + dy * dy)
        first, second = self.kernel.slopes(r)
        d_along = dx * a[:, :1] + dy * a[:, 1:]
        jet = np.empty((len(points), 4, len(others)))
        jet[:, 0] = self.kernel.correlation(r)
        jet[:, 1] = first * d_along
        jet[:, 2] = first * (dx * c[:, :1] + dy * c[:, 1:])
        jet[:, 3] = first * (a * a).sum(axis=1, keepdims=True) + second * d_along**2
        if self.deformation:
            jet[:, 3] += first * (dx * h[:, :1] + dy * h[:, 1:])
        return jet

    def jet_self_correlation(self, points: Floats, along: Floats, across: Floats) -> Floats:
        """(m, 4, 4) covariances, per unit variance, within the jet at one point."""
        directions = np.stack(self._directions(points, along, across), axis=1)
        first, second = (slope[0] for slope in self.kernel.slopes(np.zeros(1)))
        a_squared = (directions[:, 0] ** 2).sum(axis=1)
        jet = np.zeros((len(points), 4, 4))
        jet[:, 0, 0] = 1
        jet[:, 1:, 1:] = -first * directions @ directions.transpose(0, 2, 1)
        jet[:, 3, 3] += 3 * second * a_squared**2
        jet[:, 0, 3] = jet[:, 3, 0] = first * a_squared
        return jet
