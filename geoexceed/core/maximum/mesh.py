"""Where the anchors go: the region cut finely where peaks are likely, and coarsely elsewhere."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...progress import check_cancelled
from ..arrays import Flags, Floats
from .pieces import Arcs, Cells
from .scene import Scene
from .summits import boundary_summits, inner_summits

MOST_ANCHORS = 2500  # their covariance takes 50 MB, and a draw 12 million operations
_COARSEST = 0.8  # the ratings mean little for larger pieces
_FINEST = 1e-7
_MOST_FORCED = 60_000


@dataclass(frozen=True)
class Mesh:
    scene: Scene
    arcs: Arcs
    cells: Cells | None
    summits: Floats  # (n, 2) km; those on the boundary also start an arc
    inner_summits: Floats
    most: int  # pieces

    @classmethod
    def coarse(cls, scene: Scene, most: int = MOST_ANCHORS) -> "Mesh":
        outline = scene.outline
        lengths = outline.ends - outline.starts
        step = max(min(_COARSEST, lengths.max() / 4), 4 * lengths.sum() / MOST_ANCHORS)
        step = min(step, scene.detail)
        check_pieces(scene, lengths.sum() / step)
        summits = boundary_summits(scene)
        cuts = [
            np.union1d(
                np.linspace(start, end, math.ceil((end - start) / step) + 1),
                summits[(start < summits) & (summits < end)],
            )
            for start, end in zip(outline.starts, outline.ends, strict=True)
        ]
        starts, ends = [cut[:-1] for cut in cuts], [cut[1:] for cut in cuts]
        arcs = Arcs.between(scene, np.concatenate(starts), np.concatenate(ends))
        points = scene.to_km(outline.points(summits))
        cells = _covering_cells(scene) if scene.shape.filled else None
        forced = len(arcs.size) + (len(cells.size) if cells else 0)
        inner = inner_summits(scene) if cells else points[:0]
        return cls(scene, arcs, cells, points, inner, max(most, forced + most // 2))

    @property
    def pieces(self) -> list[Arcs | Cells]:
        return [self.arcs] if self.cells is None else [self.arcs, self.cells]

    @property
    def full(self) -> bool:
        return sum(len(each.size) for each in self.pieces) >= self.most

    @property
    def missed(self) -> Floats:
        return np.sum([each.missed.sum(axis=0) for each in self.pieces], axis=0)

    def guess(self) -> Floats:
        """(levels,) the probability of exceedance, to within a factor of two or so."""
        return -np.expm1(-sum(each.peaks.sum(axis=0) for each in self.pieces) / 2)

    def refined(self, allowed: Floats) -> "Mesh":
        """Split the worst pieces until the peaks missed at each level are `allowed` or fewer."""
        mesh = self
        for _ in range(40):
            check_cancelled()
            chosen = mesh._worst(allowed)
            if not chosen.any():
                break
            arcs, cells = np.split(chosen, [len(mesh.arcs.size)])
            mesh = replace(
                mesh,
                arcs=mesh.arcs.refined(mesh.scene, arcs),
                cells=mesh.cells and mesh.cells.refined(mesh.scene, cells),
            )
        return mesh

    def candidates(self) -> tuple[Floats, Flags]:
        """Possible anchors in km, and which lie on the boundary. The paths' starts come first."""
        scene, outline = self.scene, self.scene.outline
        positions = [outline.starts, np.setdiff1d(self.arcs.start, outline.starts)]
        if self.cells is None:
            positions.append(outline.ends)
        groups = [scene.to_km(outline.points(np.concatenate(positions)))]
        if self.cells is not None:
            groups += [scene.to_km(self.cells.centre), self.inner_summits]
        if scene.field.local:  # its mean has a peak at every high reading
            groups += [scene.stations_inside(), scene.spike_tops()]
        elif scene.field.nugget == 0:  # such a reading settles the matter by itself
            groups.append(scene.field.stations)
        points = np.concatenate(groups)
        return points, np.arange(len(points)) < (len(groups[0]) if self.cells else len(points))

    def _worst(self, allowed: Floats) -> Flags:
        missed = np.concatenate([each.missed for each in self.pieces])
        size = np.concatenate([each.size for each in self.pieces])
        cost = np.where(np.arange(len(size)) < len(self.arcs.size), 1, 3)  # in new anchors
        urgency = np.zeros(len(size))
        for level in np.flatnonzero(self.missed > allowed):
            rating = np.where(size > _FINEST, missed[:, level], 0)
            total = rating.sum()
            order = np.argsort(-rating / cost)
            # A split takes about three quarters off a piece's rating.
            wanted = min(0.8 * total, 1.5 * (total - allowed[level]))
            worst = order[np.cumsum(rating[order]) - rating[order] < wanted]
            gain = rating[worst] / cost[worst] / max(allowed[level], 1e-300)
            urgency[worst] = np.maximum(urgency[worst], gain)
        order = np.argsort(-urgency)
        urgency[order[len(size) + np.cumsum(cost[order]) > self.most + 2]] = 0
        return urgency > 0


def _covering_cells(scene: Scene) -> Cells:
    low, high = scene.outline.vertices.min(axis=0), scene.outline.vertices.max(axis=0)
    side = 1.001 * (high - low).max() / 2
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * side / 2
    cells = Cells.around(scene, (low + high) / 2 + corners, np.full(4, side))
    while cells.size.max(initial=0) > _COARSEST and 4 * len(cells.size) < MOST_ANCHORS / 2:
        cells = cells.refined(scene, np.ones(len(cells.size), bool))
    # A covariate's peak between the probes would be hidden from the ratings.
    while cells.size.max(initial=0) > 1.4 * scene.detail:
        check_pieces(scene, 4 * len(cells.size))
        cells = cells.refined(scene, np.ones(len(cells.size), bool))
    return cells


def check_pieces(scene: Scene, count: float) -> None:
    if count > _MOST_FORCED and math.isfinite(scene.detail):
        raise InputError(
            f"A region spans too many of a covariate's {scene.field.surfaces.detail_km:.2g} km "
            f"cells for its maximum to be bounded; the limit is about {_MOST_FORCED // 3:,}. "
            "Resample the covariate to larger cells, or use smaller regions."
        )
