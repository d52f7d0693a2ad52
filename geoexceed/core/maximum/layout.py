"""The points at which a wide region's field is drawn for the lower bound."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from ..arrays import Floats, Indices
from ..field import Field
from .circulant import Grid, affordable_nodes
from .factor import holding, risk_shares, typical_factor
from .lattice import lattice
from .peaks import FinePeaks
from .scales import length_of, reach_of, terms_of, variance_of
from .scene import Scene
from .survey import Survey

SPACING = 0.46  # lengths of the local terms: 0.8 Matérn ranges, which shows 85% of the peaks
LEFT_OUT = 0.01  # of the risk
_ON_BOUNDARY = 32
_MOST_STATIONS = 200


@dataclass(frozen=True)
class Layout:
    grid: Grid
    nodes: Indices  # those in the region
    peaks: FinePeaks | None  # for the terms that the grid does not resolve


def wanted_spacing(survey: Survey) -> float:
    """In km. Peaks narrow as they get higher, but heavy tails are reached by ordinary ones."""
    field, z = survey.scene.field, survey.least_barriers
    height = float((z / typical_factor(field.spread, z)).max())
    length = min(length_of(field.local), field.shortest_length)
    return SPACING * length * 4 / float(np.clip(height, 4, 10))


def special_points(survey: Survey) -> Floats:
    """The likeliest stations in the region, its summits, and the likeliest of its boundary."""
    scene = survey.scene
    stations = scene.stations_inside()
    if len(stations) > _MOST_STATIONS:
        ranks = np.argsort(np.argsort(-scene.chance_at(stations)))
        stations = stations[np.argsort(ranks.min(axis=0))[:_MOST_STATIONS]]
    every = [stations, survey.summits, survey.likeliest_on_boundary(_ON_BOUNDARY)]
    return np.unique(np.vstack(every), axis=0)


def scattered_points(scene: Scene, spacing: float, most: int) -> Floats:
    """At most `most` points of a lattice that is as fine as it can be where the risk is."""
    count = 8 * most
    while True:
        points, _ = lattice(scene.shape, count, finest=spacing, width_km=scene.thickness_km)
        if len(points) > 1:
            mean, sd = scene.mean_and_sd(points)
            z = (scene.levels[:, None] - mean) / sd
            shares = risk_shares(scene.field.spread, z, np.full(len(points), 0.5))[0]
            order = np.argsort(-shares.max(axis=0))
            kept = holding(shares, LEFT_OUT)[order]
            # A coarser lattice would lose more than the least likely points do.
            if count > most and shares[:, order[most:]].sum(axis=1).max() > 0.2:
                count = max(min(count, len(points)) * 2 // 3, most)
                continue
            points = points[order[kept][:most]]
        return points


def lay_out(survey: Survey, spacing: float, most: int, random: np.random.Generator) -> Layout:
    """A grid of at most `most` nodes over the part of the region that holds the risk."""
    scene = survey.scene
    corners = survey.corners(holding(survey.shares, LEFT_OUT))
    turns = np.exp(1j * np.pi * np.arange(12) / 24)
    frames = np.stack([turns, 1j * turns], axis=1)[..., None].view(float)
    axes = min(frames, key=lambda each: np.ptp(corners @ each.T, axis=0).prod())
    low, sides = (corners @ axes.T).min(axis=0), np.ptp(corners @ axes.T, axis=0)
    most = min(most, 3 * affordable_nodes(scene.field) // 2)  # a region fills part of its box
    coarsest = max(math.sqrt(sides.prod() / most), 8 * sides.max() / most)
    # A small grid can afford to show more of the peaks.
    spacing = float(np.clip(coarsest * 4, 0.6 * spacing, spacing))
    spacing, peaks = resolution(scene.field, spacing, coarsest, sides.prod())
    # At a random offset, sums over the nodes are unbiased for integrals.
    origin = (low + spacing * random.random(2)) @ axes
    rows, columns = (sides // spacing).astype(int) + 1
    grid = Grid(origin, spacing * axes, (rows, columns))
    points = grid.nodes()
    nodes = np.flatnonzero(scene.shape.encloses(points))
    nodes = nodes[scene.shape.covers(points[nodes])]
    return Layout(grid, clear_of_stations(scene.field, points, nodes, spacing, peaks), peaks)


def clear_of_stations(
    field: Field, points: Floats, chosen: Indices, spacing: float, peaks: FinePeaks | None
) -> Indices:
    """Fine peaks are as they were beforehand only where no reading bears on them. And a node that
    happens to lie on a bump narrower than the grid must not lend its height to a whole cell."""
    if peaks is None or not len(chosen):
        return chosen
    unresolved = [term for term in field.local if term.shortest_length < spacing]
    reach = max(peaks.reach, reach_of(unresolved, 0.01))
    chosen = chosen[KDTree(field.all_stations()).query(points[chosen])[0] > reach]
    narrow = field.spikes.places[field.spikes.widths < spacing]
    if len(narrow) and len(chosen):
        chosen = chosen[KDTree(narrow).query(points[chosen])[0] > 2 * spacing]
    return chosen


def resolution(
    field: Field, wanted: float, least: float, area: float
) -> tuple[float, FinePeaks | None]:
    """A spacing of `least` or more, and what stands for the finest terms if that does better than
    their values at the nodes. The measure is the height that is reached once in `area`."""
    if least < 1.7 * wanted:
        return max(wanted, least), None
    terms, scores = terms_of(field), np.linspace(-6, 8, 57)
    # The readings tell most of a regional term.
    variances = np.array([term.variance / (1 if term.local else 4) for term in terms])
    heights = np.linspace(0, 8, 161) * math.sqrt(variances.sum())
    counts = area / least**2 * special.ndtr(-heights / math.sqrt(variances.sum()))
    best: tuple[float, float, FinePeaks | None] = np.interp(-1, -counts, heights), least, None
    crowding = len(field.stations) / np.maximum(np.ptp(field.stations, axis=0).prod(), area)
    for count in range(1, len(terms) + 1):
        fine, rest = terms[:count], terms[count:]
        if not fine[-1].local or fine[-1].deformation or SPACING * fine[-1].shortest_length > least:
            break
        local = [term for term in rest if term.local]
        spacing = max(least, min(SPACING * length_of(local), math.sqrt(area) / 50))
        peaks, sd = FinePeaks(fine, spacing**2), math.sqrt(variances[count:].sum())
        # Only the heights that the other terms reach at some node can count.
        nodes = area / spacing**2 * math.exp(-crowding * math.pi * peaks.reach**2)
        weights = special.softmax(-(scores**2) / 2) * (nodes * special.ndtr(-scores) > 0.1)
        z = (heights[:, None] - sd * scores) / math.sqrt(variance_of(fine))
        height = np.interp(-1, -nodes * peaks.above(z) @ weights, heights)
        if height > best[0]:
            best = height, spacing, peaks
    return best[1:]
