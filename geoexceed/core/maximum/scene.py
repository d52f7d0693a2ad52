"""A field and a region, seen in the plane where the field is isotropic."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..field import Field, Jets, standardised


class Shape(Protocol):
    """A region in the working plane, in km."""

    @property
    def paths(self) -> Sequence[Floats]:
        """Its lines, or closed rings with the inside on their left. Rings may fill small inlets."""

    @property
    def filled(self) -> bool:
        """Whether it has an inside."""

    def covers(self, points: Floats) -> Flags:
        """Whether each point belongs to the region itself."""

    def nearest(self, points: Floats) -> Floats:
        """The closest points of the region itself."""

    def encloses(self, points: Floats) -> Flags:
        """Whether each point is inside the rings."""

    def meets(self, corners: Floats) -> Flags:
        """Whether each of (n, 4, 2) quadrilaterals reaches inside the rings."""


class Outline:
    """Paths laid end to end, and addressed by the distance along them."""

    def __init__(self, paths: Sequence[Floats]) -> None:
        self.vertices = np.concatenate(paths)
        steps = np.linalg.norm(np.diff(self.vertices, axis=0), axis=1)
        last = np.cumsum([len(path) for path in paths]) - 1
        steps[last[:-1]] = 1.0  # so that one path's end is not the next one's start
        self.positions = np.concatenate([[0.0], np.cumsum(steps)])
        self.starts = self.positions[np.concatenate([[0], last[:-1] + 1])]
        self.ends = self.positions[last]

    def points(self, positions: Floats) -> Floats:
        return np.stack([np.interp(positions, self.positions, xy) for xy in self.vertices.T], -1)

    def tangents(self, positions: Floats) -> Floats:
        edge = np.searchsorted(self.positions, positions).clip(1, len(self.positions) - 1)
        steps = self.vertices[edge] - self.vertices[edge - 1]
        return steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300)

    def vertices_between(self, starts: Floats, ends: Floats) -> tuple[Indices, Indices]:
        """The vertices strictly inside each arc, as (which arc, which vertex)."""
        first = np.searchsorted(self.positions, starts, side="right")
        counts = np.maximum(np.searchsorted(self.positions, ends) - first, 0)
        arc = np.repeat(np.arange(len(starts)), counts)
        return arc, first[arc] + np.arange(len(arc)) - (np.cumsum(counts) - counts)[arc]


class Scene:
    """Lengths here are in the distance over which the field's slope changes it by one sd."""

    def __init__(self, field: Field, shape: Shape, levels: Floats) -> None:
        self.field, self.shape, self.levels = field, shape, levels
        own = min(field.covariance.terms, key=lambda term: term.shortest_length)
        self._axes = own.axes.T * field.shortest_length / (own.range_km * own.anisotropy.ratio)
        inverse = np.linalg.inv(self._axes)
        self.outline = Outline([path @ inverse for path in shape.paths])
        # Where the field is known exactly, a division by its sd must still be safe.
        self.least_sd = 1e-7 * math.sqrt(field.variance)

    @property
    def detail(self) -> float:
        """The size of the covariates' smallest features, in the direction where it is least."""
        return self.field.surfaces.detail_km / float(np.linalg.norm(self._axes, axis=1).max())

    def to_km(self, vectors: Floats) -> Floats:
        return vectors @ self._axes

    def jets(self, points: Floats, along: Floats | None = None) -> Jets:
        """Along the given unit vectors, or along the y axis; across is to the right of that."""
        if along is None:
            along = np.tile([0.0, 1.0], (len(points), 1))
        across = along[:, ::-1] * [1, -1]
        return self.field.jets(self.to_km(points), self.to_km(along), self.to_km(across))

    def mean_and_sd(self, points_km: Floats) -> tuple[Floats, Floats]:
        mean, variance = self.field.predict(points_km)
        return mean, np.maximum(np.sqrt(variance), self.least_sd)

    def chance_at(self, points_km: Floats) -> Floats:
        """(levels, points): P(W > level)."""
        mean, variance = self.field.predict(points_km)
        return self.field.spread.above(standardised(self.levels[:, None], mean, np.sqrt(variance)))
