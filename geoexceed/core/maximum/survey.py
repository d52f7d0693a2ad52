"""Where the risk lies in a region that is too wide for anchors.

The region is cut into arcs and square cells, finely around stations and spikes and wherever much
of the risk is. The ratings only guide the sampling: they decide how tight the bounds are.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ...progress import check_cancelled
from ..arrays import Flags, Floats
from .factor import risk_shares
from .mesh import check_pieces
from .scene import Scene
from .summits import boundary_summits, inner_summits

_CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
_ARCS, _CELLS = 200, 250  # at least, before any is split for its risk
_MANY = 1500  # the same, where they are still too large to be rated at their centres
_MOST_STATIONS = 100  # around which the pieces are graded; those with the highest means
_LARGEST_SHARE = 0.01  # of the risk, in one piece
_MOST_SUMMITS = 64


@dataclass(frozen=True)
class Sample:
    """Points in the scene's units. Sums with their weights are unbiased for integrals."""

    points: Floats
    along: Floats  # the boundary's direction, or the y axis
    on_boundary: Flags
    weights: Floats  # 0 outside the region


@dataclass(frozen=True)
class _Pieces:
    on_boundary: Flags
    place: Floats  # (n, 2): a cell's centre, or twice an arc's middle along the outline
    size: Floats
    centre: Floats  # (n, 2) km
    mean: Floats
    sd: Floats
    tries: Floats  # about how many independent values it holds
    coarse: Flags  # too large for a sharp place nearby


class Survey:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.summits = _summits(scene)
        self._sharp, self._widths = _sharp_places(scene, self.summits)
        pieces = self._rated(*_first_pieces(scene))
        while pieces.coarse.any():
            pieces = self._split(pieces, pieces.coarse)
        for rounds_left in range(6, -1, -1):
            z = (scene.levels[:, None] - pieces.mean) / pieces.sd
            self.shares, self.guess = risk_shares(scene.field.spread, z, pieces.tries)
            heavy = (self.shares.max(axis=0) > _LARGEST_SHARE) & (pieces.tries > 0.05)
            if not rounds_left or not heavy.any():
                break
            pieces = self._split(pieces, heavy)
        self._pieces = pieces
        self.least_barriers = z.min(axis=1)

    def guess_at(self, levels: Floats) -> Floats:
        """The probability of exceeding other levels, to within a factor of two or so."""
        pieces = self._pieces
        z = (levels[:, None] - pieces.mean) / pieces.sd
        return risk_shares(self.scene.field.spread, z, pieces.tries)[1]

    def corners(self, chosen: Flags) -> Floats:
        """(4 n, 2) km: of squares that hold the chosen pieces."""
        offsets = self.scene.to_km(self._pieces.size[chosen, None, None] * _CORNERS)
        return (self._pieces.centre[chosen, None] + offsets).reshape(-1, 2)

    def likeliest_on_boundary(self, count: int) -> Floats:
        """Points in km."""
        pieces = self._pieces
        merit = (self.shares / pieces.tries)[:, pieces.on_boundary]
        best = np.argsort(-(merit / merit.max(axis=1, keepdims=True).clip(1e-300)).max(axis=0))
        return self.scene.shape.nearest(pieces.centre[pieces.on_boundary][best[:count]])

    def sample(self, count: int, random: np.random.Generator) -> Sample:
        pieces, outline = self._pieces, self.scene.outline
        where = (np.arange(count) + random.random(count)) / count
        piece = np.searchsorted(np.cumsum(self._proposal)[:-1], where, side="right")
        edge, size = pieces.on_boundary[piece], pieces.size[piece]
        points = pieces.place[piece] + size[:, None] * (random.random((count, 2)) - 0.5)
        along = np.tile([0.0, 1.0], (count, 1))
        along[edge] = outline.tangents(points[edge, 0])
        points[edge] = outline.points(points[edge, 0])
        weights = np.where(edge, size, size**2) / self._proposal[piece] / count
        weights[~edge] *= self.scene.shape.encloses(self.scene.to_km(points[~edge]))
        return Sample(points, along, edge, weights)

    @cached_property
    def _proposal(self) -> Floats:
        """Follow the ratings, but keep some points for wherever they may be wrong."""
        rated, tries = self.shares.mean(axis=0), self._pieces.tries
        parts = [(0.7, rated), (0.15, np.sqrt(rated * tries)), (0.1, np.sqrt(rated)), (0.05, tries)]
        return np.sum([share * part / part.sum() for share, part in parts], axis=0)

    def _rated(self, on_boundary: Flags, place: Floats, size: Floats) -> _Pieces:
        scene = self.scene
        middle = np.where(on_boundary[:, None], scene.outline.points(place[:, 0]), place)
        centre = scene.to_km(middle)
        mean, sd = scene.mean_and_sd(centre)
        room = np.full(len(size), np.inf)
        if len(self._widths):
            apart, which = self._sharp.query(middle, range(1, min(len(self._widths), 4) + 1))
            room = (apart + self._widths[which]).min(axis=1)
        length = np.minimum(sd / math.sqrt(scene.field.variance), room)
        steps = size / np.maximum(length, np.minimum(room, 1) / 10)
        tries = np.where(on_boundary, steps / 3, steps**2 / 3)
        return _Pieces(on_boundary, place, size, centre, mean, sd, tries, size > room)

    def _split(self, pieces: _Pieces, chosen: Flags) -> _Pieces:
        check_cancelled()
        arcs, cells = chosen & pieces.on_boundary, chosen & ~pieces.on_boundary
        halves = pieces.place[arcs, None] + pieces.size[arcs, None, None] * _CORNERS[::2] / 2
        centres, sides = _quartered(self.scene, pieces.place[cells], pieces.size[cells])
        size = np.append(np.repeat(pieces.size[arcs] / 2, 2), sides)
        place = np.vstack([halves.reshape(-1, 2), centres])
        parts = self._rated(np.arange(len(size)) < 2 * arcs.sum(), place, size)
        return _Pieces(
            *(
                np.concatenate([getattr(pieces, each.name)[~chosen], getattr(parts, each.name)])
                for each in fields(pieces)
            )
        )


def _first_pieces(scene: Scene) -> tuple[Flags, Floats, Floats]:
    outline = scene.outline
    lengths = outline.ends - outline.starts
    largest = scene.field.regional_length / scene.field.shortest_length / 4
    step = min(lengths.sum() / _ARCS, max(largest, lengths.sum() / _MANY), scene.detail)
    check_pieces(scene, lengths.sum() / step)
    counts = np.ceil(lengths / step).astype(int)
    steps = np.repeat(lengths / np.maximum(counts, 1), counts)
    within = np.arange(len(steps)) - np.repeat(np.cumsum(counts) - counts, counts)
    middles = np.repeat(outline.starts, counts) + (within + 0.5) * steps
    centres, sides = np.zeros((0, 2)), np.zeros(0)
    if scene.shape.filled:
        low, high = outline.vertices.min(axis=0), outline.vertices.max(axis=0)
        centres, sides = (low + high)[None] / 2, 1.001 * (high - low).max(keepdims=True)
        # Most points in a larger cell would miss a thin shape.
        largest = min(largest, 2 * scene.thickness_km / scene.field.shortest_length)
        while (
            len(sides) < (_MANY if sides[0] > largest else _CELLS) or sides[0] > 1.4 * scene.detail
        ):
            check_pieces(scene, 4 * len(sides))
            centres, sides = _quartered(scene, centres, sides)
    size = np.append(steps, sides)
    place = np.vstack([np.column_stack([middles, middles]), centres])
    return np.arange(len(size)) < len(steps), place, size


def _quartered(scene: Scene, centres: Floats, sides: Floats) -> tuple[Floats, Floats]:
    """The quarters that reach into the region."""
    centres = (centres[:, None] + sides[:, None, None] * _CORNERS / 2).reshape(-1, 2)
    sides = np.repeat(sides / 2, 4)
    kept = scene.shape.encloses(scene.to_km(centres))
    corners = centres[~kept, None] + sides[~kept, None, None] * _CORNERS
    kept[~kept] = scene.shape.meets(scene.to_km(corners))
    return centres[kept], sides[kept]


def _summits(scene: Scene) -> Floats:
    """Points of the region, in km, where the mean has a peak too sharp for random points."""
    found = [scene.spike_tops()]
    if math.isfinite(scene.detail):
        found.append(scene.to_km(scene.outline.points(boundary_summits(scene))))
        found += [inner_summits(scene)] if scene.shape.filled else []
    points = np.concatenate(found)
    if not len(points):
        return points
    points = np.unique(scene.shape.nearest(points), axis=0)
    chances = scene.chance_at(points)
    merit = (chances / np.maximum(chances.max(axis=1, keepdims=True), 1e-300)).max(axis=0)
    best = np.argsort(-merit)[:_MOST_SUMMITS]
    return points[best[merit[best] > 1e-3]]


def _sharp_places(scene: Scene, summits: Floats) -> tuple[KDTree, Floats]:
    """Where the field's mean or sd changes quickly, and over what distance, in scene units."""
    field, vertices = scene.field, scene.outline.vertices
    margin = 0.05 * np.ptp(vertices, axis=0).max() + 3

    def near(points_km: Floats) -> Flags:
        points = scene.from_km(points_km)
        return ((vertices.min(0) - margin < points) & (points < vertices.max(0) + margin)).all(1)

    stations = field.all_stations()
    stations = stations[near(stations)]
    widths = np.zeros(0)
    if len(stations):
        mean, sd = scene.mean_and_sd(stations)
        gaps = np.abs(scene.levels[:, None] - mean).min(axis=0)
        best = np.argsort(-mean)[:_MOST_STATIONS]
        widths = np.clip(np.maximum(sd, gaps / 4) / math.sqrt(field.variance), 1e-6, 1)[best]
        stations = stations[best]
    spiked = near(field.spikes.places) & (field.spikes.heights > 0)
    spike_widths = field.spikes.widths[spiked] / field.shortest_length / 4
    summit_widths = np.full(len(summits), min(scene.detail / 4, 0.1))
    places = np.vstack([stations, field.spikes.places[spiked], summits])
    return KDTree(scene.from_km(places)), np.concatenate([widths, spike_widths, summit_widths])
