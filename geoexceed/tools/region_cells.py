"""The user's regions on a grid."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Indices
from ..data.cells import CellSet
from ..data.regions import Regions
from ..io.rasters.tiled import TiledRaster
from ..progress import check_cancelled
from .canvas import Canvas


def cells_of_regions(regions: Regions, canvas: Canvas) -> list[Indices]:
    return [canvas.only_mapped(each.cells()) for each in _cell_sets(regions, canvas)]


def largest_first(sizes: Sequence[int]) -> list[int]:
    """The order in which to paint regions, so that the smaller one shows where they overlap."""
    return sorted(range(len(sizes)), key=lambda index: -sizes[index])


def painted_regions(
    regions: Regions, values: Sequence[Floats | None], canvas: Canvas, names: tuple[str, ...]
) -> TiledRaster:
    """In each mapped cell, the probabilities of its region: one per name."""
    sets, mask, tiling = _cell_sets(regions, canvas), canvas.mask, canvas.tiling
    sizes = [len(each) if mask is None else mask.count_shared(each) for each in sets]
    shown = [index for index in largest_first(sizes) if sizes[index] and values[index] is not None]
    frames = np.reshape([_frame(sets[index], tiling.width) for index in shown], (-1, 4))
    raster = canvas.tiled_raster(names, "probability", categorical=True)
    for tile in tiling.in_z_order():
        check_cancelled()
        cells, (rows, columns) = tiling.cells(tile), tiling.window(tile)
        bands = np.full((len(names), *cells.shape), np.nan, np.float32)
        within = np.clip(frames - [rows.start, columns.start] * 2, 0, cells.shape * 2)
        for place in np.flatnonzero((within[:, :2] < within[:, 2:]).all(axis=1)):
            index, (top, left, bottom, right) = shown[place], within[place]
            inside = sets[index].holds(cells[top:bottom, left:right])
            own = np.reshape(np.asarray(values[index]), (-1, 1, 1))
            np.copyto(bands[:, top:bottom, left:right], own, where=inside)
        np.copyto(bands, np.nan, where=~canvas.is_mapped(cells))
        raster.add(raster.packing.pack(tile, bands))
    return raster


def _cell_sets(regions: Regions, canvas: Canvas) -> list[CellSet]:
    return [canvas.grid.cells_of(shape) for shape in canvas.grid.project(regions.features.geometry)]


def _frame(cells: CellSet, width: int) -> tuple[int, int, int, int]:
    """The first row and column, and those after the last."""
    first_rows, first_columns = np.divmod(cells.edges[::2], width)
    last_rows, last_columns = np.divmod(cells.edges[1::2] - 1, width)
    if (first_rows < last_rows).any():  # a run goes on in the next row
        return first_rows[0], 0, last_rows[-1] + 1, width
    return first_rows[0], first_columns.min(), last_rows[-1] + 1, last_columns.max() + 1
