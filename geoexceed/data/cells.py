"""Which cells a shape covers. Here x counts columns and y counts rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely


@dataclass(frozen=True, eq=False)
class CellSet:
    """Cells as runs of flat indices, so that its size goes with the outline, not the area."""

    edges: np.ndarray  # rising: each run's first cell, and the cell after its last

    @classmethod
    def of_cells(cls, cells: np.ndarray) -> "CellSet":
        """From sorted flat indices."""
        starts, lasts = np.diff(cells, prepend=-2) > 1, np.diff(cells, append=-1) != 1
        return cls(np.column_stack([cells[starts], cells[lasts] + 1]).ravel())

    @classmethod
    def union(cls, sets: Iterable["CellSet"]) -> "CellSet":
        runs = np.concatenate([np.empty(0, np.intp), *(each.edges for each in sets)]).reshape(-1, 2)
        runs = runs[runs[:, 0] < runs[:, 1]]
        # With starts and ends each sorted, a gap is where a start lies past the end before it.
        runs.sort(axis=0)
        kept = np.ones(runs.shape, bool)
        kept[1:, 0] = kept[:-1, 1] = runs[1:, 0] > runs[:-1, 1]
        return cls(runs[kept])

    def __len__(self) -> int:
        return int(self._before_runs[-1])

    def holds(self, cells: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.edges, cells, side="right") & 1 == 1

    def cells(self) -> np.ndarray:
        """Sorted flat indices."""
        before = self._before_runs
        return np.arange(len(self)) + np.repeat(self.edges[::2] - before[:-1], np.diff(before))

    def count_shared(self, other: "CellSet") -> int:
        """How many of `other`'s cells are also here."""
        passed = np.searchsorted(self.edges, other.edges, side="right")
        before, within = self._before_runs[passed // 2], passed % 2 == 1
        before[within] += other.edges[within] - self.edges[passed[within] - 1]
        return int((before[1::2] - before[::2]).sum())

    @cached_property
    def _before_runs(self) -> np.ndarray:
        """The number of cells before each run, and of all."""
        return np.append(0, np.cumsum(self.edges[1::2] - self.edges[::2]))


def centres_inside(polygon: Any, height: int, width: int) -> CellSet:
    """Along each row, every edge that is crossed switches between outside and inside.

    A centre on an edge goes to one side only, so neighbouring polygons share no cell and leave
    no gap.
    """
    xy, ring = shapely.get_coordinates(shapely.get_rings(polygon), return_index=True)
    row_of = np.clip(np.ceil(xy[:, 1] - 0.5), 0, height).astype(np.intp)
    starts = np.flatnonzero(ring[:-1] == ring[1:])
    downward = xy[starts, 1] < xy[starts + 1, 1]
    upper, lower = starts + ~downward, starts + downward
    counts = row_of[lower] - row_of[upper]
    rows = np.arange(counts.sum()) + np.repeat(row_of[upper] - (counts.cumsum() - counts), counts)
    (x0, y0), (x1, y1) = xy[np.repeat(upper, counts)].T, xy[np.repeat(lower, counts)].T
    crossings = x0 + (rows + 0.5 - y0) / (y1 - y0) * (x1 - x0)
    columns = np.clip(np.ceil(crossings - 0.5), 0, width).astype(np.intp)
    return CellSet(np.sort(rows * width + columns))


def touched(shape: Any, height: int, width: int) -> CellSet:
    """The cells that a line, or a polygon that holds no centre, meets."""
    with np.errstate(invalid="ignore"):  # GEOS 3.11 raises the flag where the two do not meet
        visible = shapely.intersection(shape, shapely.box(0, 0, width, height))
    along = np.floor(shapely.get_coordinates(shapely.segmentize(visible, 1.0))).astype(np.intp)
    around = np.mgrid[-1:2, -1:2].reshape(2, -1).T
    near = np.clip((along[:, None] + around).reshape(-1, 2), 0, [width - 1, height - 1])
    cells = np.unique(near[:, 1] * width + near[:, 0])
    rows, columns = np.divmod(cells, width)
    squares = shapely.box(columns, rows, columns + 1, rows + 1)
    shapely.prepare(shape)
    met = shapely.intersects(shape, squares)
    if shapely.get_dimensions(shape) == 2:
        met &= ~shapely.touches(shape, squares)
    return CellSet.of_cells(cells[met])
