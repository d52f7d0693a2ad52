"""The upper bound around every node, for a field with local terms.

No lattice resolves such a field beside its stations. But Rice's bound holds for the octagon shifted
by any part of a step, and so for the average over those shifts, which each cell's mean intensities
approximate. The bound is capped at 1 for each value of the Student factor, not only on average.
"""

import numpy as np
from scipy import ndimage, special
from scipy.spatial import KDTree

from ...progress import check_cancelled
from ..arrays import Floats, Indices
from ..field import Field, standardised
from ..maximum.factor import quadrature
from ..maximum.rates import condition
from ..student import Student
from .intensities import STEPS
from .rim import SnugOctagon
from .upper import QUADRATURE, Lattice, at_start, octagon_sums, unresolved

_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 4
_GRADING = 0.4  # a cell's side over its distance from a station, at most
_JETS_AT_ONCE = 100_000  # times stations
_MOST_FOR_SNUG = 8  # steps to the rim
_UNUSABLE = 1e30
_SMALLEST = 1e-12  # the chance of the factors that are not looked at


def averaged_bounds(
    field: Field, centres: Floats, radius: float, spacing: float, levels: Floats
) -> Floats:
    """(levels, centres)."""
    origin = centres.min(axis=0)
    places = ((centres - origin) / spacing)[:, ::-1].T
    rows, columns = places.max(axis=1).astype(int) + 2
    lattice = Lattice(origin, spacing, (rows, columns), radius, slack=1)
    shifted, snug = _on_nodes(field, lattice, levels)
    between = [ndimage.map_coordinates(each, places, order=1, mode="nearest") for each in snug]
    return np.minimum(shifted[(slice(None), *lattice.nearest(centres))], between)


def _on_nodes(field: Field, lattice: Lattice, levels: Floats) -> Floats:
    """(2, levels, inner rows, inner columns): for shifted octagons, and for snug ones. Those of a
    disc only a few steps wide are far smaller, but do not serve beside a station."""
    nodes = lattice.nodes()
    shape, centres = nodes.shape[:2], nodes.reshape(-1, 2)
    points, cell, share = _subdivided(field, centres, lattice.spacing)
    blocks = np.array_split(points, len(points) * len(field.stations) // _JETS_AT_ONCE + 1)
    jets = _Jets(field, blocks, lattice.spacing)
    top_cell, top_mean, top_sd = _tops(field, lattice)

    def averaged(values: Floats) -> Floats:
        total = values[..., : len(centres)] * share[: len(centres)]
        for row, own in zip(total, values[:, len(centres) :] * share[len(centres) :], strict=True):
            row += np.bincount(cell[len(centres) :], own, len(centres))
        return total.reshape(-1, *shape)

    divided = np.flatnonzero(share < 1)
    sharp = (share[: len(centres)] == 0) | np.isin(np.arange(len(centres)), top_cell)
    snug = SnugOctagon(lattice) if lattice.reach <= _MOST_FOR_SNUG else None
    found = np.zeros((2, len(levels), *lattice.shape))
    found[1] = np.where(snug.touches(sharp.reshape(shape)) if snug else True, _UNUSABLE, 0)
    for total, snug_total, level in zip(*found, levels, strict=True):
        rates = jets.at(level)
        factors, weights, beyond = quadrature(field.spread, float(rates.z.max()), _SMALLEST)
        for factor, weight in zip(factors, weights, strict=True):
            check_cancelled()
            given = rates.given(factor)
            layers = averaged(given)
            # A sharp peak of the mean hides its leftmost points from any cell, so it counts whole.
            chances = special.ndtr(-standardised(level, top_mean, top_sd * factor))
            layers[8] += np.bincount(top_cell, chances, len(centres)).reshape(shape)
            # Around a high reading, the level curve can pass between the points.
            z = rates.z[: len(centres)].reshape(shape) / factor
            highest = np.zeros(len(centres))
            np.maximum.at(highest, cell[divided], given[9, divided])
            layers[8] += unresolved(Student(), z) + highest.reshape(shape)
            bound = at_start(lattice, layers[9]) + octagon_sums(lattice, layers[:8], layers[8])
            total += weight * np.minimum(QUADRATURE * bound, 1)
            if snug:
                snug_total += weight * np.minimum(QUADRATURE * snug.sums(layers), 1)
        total += beyond
        snug_total += beyond
    return found


class _Jets:
    """What Rice's integrands need of the jets, per lattice step."""

    def __init__(self, field: Field, blocks: list[Floats], spacing: float) -> None:
        means, covariances = [], []
        for points in blocks:
            check_cancelled()
            north, east = (np.tile(way, (len(points), 1)) for way in ([0, spacing], [spacing, 0]))
            jets = field.jets(points, north, east)
            means.append(jets.mean)
            covariances.append(jets.covariance)
        self.mean, floor = np.concatenate(means).T, 1e-14 * field.variance
        covariance = np.concatenate(covariances).transpose(1, 2, 0)
        self.sd, self.gain, given_level = condition(covariance, 0, floor)
        self.slope_sd, self.slope_gain, left = condition(given_level, 1, floor * 1e-8)
        ways = STEPS[:, ::-1]  # the jet holds the northward slope first
        along = np.einsum("di,ijm,dj->dm", ways, given_level[1:3, 1:3], ways)
        self.variances = np.vstack([along, left[2, 2], left[3, 3]]).clip(0)
        self.joint = np.maximum(-left[2, 3], 0)

    def at(self, level: float) -> "_Rates":
        z = ((level - self.mean[0]) / self.sd).clip(-1e6, 1e6)
        expected = self.mean + self.gain * z
        flat = (-expected[1] / self.slope_sd).clip(-1e6, 1e6)
        given_both = expected + self.slope_gain * flat
        means = np.vstack([STEPS[:, ::-1] @ expected[1:3], given_both[2], -given_both[3]])
        return _Rates(self, z, flat, means)


class _Rates:
    """At one level. E[X⁺] ≤ (μ + √(μ² + 2σ²/π)) / 2, which is quick, and within 6% for μ > 0."""

    def __init__(self, jets: _Jets, z: Floats, flat: Floats, means: Floats) -> None:
        self.z, self._squares = z, np.array([z * z, z * z + flat * flat]) / -2
        units = np.array([*[jets.sd] * 5, jets.slope_sd])
        self._means = (means / units / 2).astype(np.float32)
        self._variances = (jets.variances / units**2 / (2 * np.pi)).astype(np.float32)
        self._joint = (jets.joint / jets.sd / jets.slope_sd).astype(np.float32)

    def given(self, factor: float) -> Floats:
        """(10, m): as `intensities`, but row 9 is P(W > u)."""
        means = self._means * np.float32(1 / factor)
        roots = np.sqrt(means * means + self._variances)
        on_edge, within = np.exp(np.maximum(self._squares / factor**2, -60).astype(np.float32))
        rates = np.empty((10, len(self.z)), np.float32)
        rates[:4], rates[4:8] = roots[:4] + means[:4], roots[:4] - means[:4]
        rates[:8] *= on_edge * np.float32((2 * np.pi) ** -0.5)
        rates[8] = (roots[4] + means[4]) * (roots[5] + means[5]) + self._joint
        rates[8] *= within * np.float32(1 / (2 * np.pi))
        # A bound on Mills's ratio, exact at 0 and far out.
        z = (self.z / factor).astype(np.float32)
        mills = np.float32((2 / np.pi) ** 0.5) / (
            np.abs(z) + np.sqrt(z * z + np.float32(8 / np.pi))
        )
        rates[9] = np.where(z > 0, mills * on_edge, 1)
        return rates


def _subdivided(field: Field, centres: Floats, side: float) -> tuple[Floats, Indices, Floats]:
    """Points that stand for the cells: each one's cell, and its share of that. The centres come
    first, with no share if their cell is divided."""
    places, widths = _sharp_places(field)
    largest, reach = field.regional_length / 6, 6 * max(t.shortest_length for t in field.local)
    reach = max(reach, 3 * field.spikes.widths.max(initial=0))
    tree, points, cell, share = KDTree(places), centres, np.arange(len(centres)), 1.0
    found = []
    while len(points):
        check_cancelled()
        apart, which = tree.query(points, range(1, min(len(places), 3) + 1))
        near = (side > _GRADING * (apart + widths[which])) & (apart < reach + side)
        split = near.any(axis=1) | (side > largest)
        kept = ~split | (share == 1)
        found.append((points[kept], cell[kept], share * ~split[kept]))
        points = (points[split, None] + side * _CORNERS).reshape(-1, 2)
        cell, side, share = np.repeat(cell[split], 4), side / 2, share / 4
    points, cell, shares = map(np.concatenate, zip(*found, strict=True))
    return points, cell, shares.astype(np.float32)


def _sharp_places(field: Field) -> tuple[Floats, Floats]:
    """Stations and spikes, and the distances in km over which the field changes beside them."""
    stations = field.all_stations()
    pinch = np.sqrt(field.predict(stations)[1] / field.variance).clip(0.02, 1)
    widths = np.append(pinch * field.shortest_length, field.spikes.widths / 3)
    return np.vstack([stations, field.spikes.places]), widths


def _tops(field: Field, lattice: Lattice) -> tuple[Indices, Floats, Floats]:
    """The cell, mean and sd of each upward spike, and of each reading that has no noise."""
    tops = field.spikes.places[field.spikes.heights > 0]
    if field.nugget < 1e-3 * field.variance:
        tops = np.unique(np.vstack([tops, field.stations]), axis=0)
    at = np.array(lattice.nearest(tops)).T + lattice.reach
    sides = np.add(lattice.shape, 2 * lattice.reach)
    on_lattice = ((at >= 0) & (at < sides)).all(axis=1)
    mean, variance = field.predict(tops[on_lattice])
    return at[on_lattice] @ [sides[1], 1], mean, np.sqrt(variance)
