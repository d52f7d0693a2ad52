"""The cells that count in `siting`, with their land or people, and the sites to choose from."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame, points_from_xy

from ... import capacity
from ...core.arrays import Floats, Indices
from ...data.cells import CellSet
from ...data.coverage import cell_areas_km2, cells_covered, outline
from ...data.regions import Regions
from ...errors import InputError
from ...io.population import PopulationRaster
from ..canvas import Canvas, plan_canvas
from ..request import Request
from ..study import Network

_COARSER = 4  # than a map's cells, by default
_GRID_CANDIDATES = 1500


@dataclass(frozen=True, eq=False)
class Ground:
    canvas: Canvas  # maps just the cells that count
    shape: Any  # all that counts, in the grid's CRS
    areas: Floats  # per cell that counts, in km²
    masses: Floats  # the same, or people

    @cached_property
    def cells(self) -> Indices:
        return self.canvas.all_mapped()

    @cached_property
    def centres(self) -> Floats:
        return self.canvas.centres_of(self.cells)


def siting_canvas(request: Request, network: Network, regions: Regions | None) -> Canvas:
    """By default it frames the regions, where there are any, and its cells are large."""
    if request["like"] is not None:
        return plan_canvas(request, network, regions)
    chosen = dict(request.settled)
    if regions and request["mask"] is None and str(request["extent"]) in ("None", "auto"):
        chosen["extent"] = regions.features.geometry.dropna()
    if request["cell_size"] is None:
        fine = plan_canvas(replace(request, settled=chosen), network, regions)
        chosen["cell_size"] = _COARSER * fine.as_options()["cell_size"]
    return plan_canvas(replace(request, settled=chosen), network, regions)


def counted_cells(canvas: Canvas, regions: Regions | None) -> tuple[Any, Indices, Floats]:
    """The shape of all that counts, its cells, and the share of each that it covers."""
    grid, mapped = canvas.grid, canvas.mapped
    shape = shapely.box(*grid.bounds) if mapped is None else outline(mapped, grid)
    if regions is not None:
        shapes = grid.project(regions.features.geometry)
        shape = shape & shapely.union_all(shapes[shapely.get_dimensions(shapes) == 2])
    if not shape.area:
        raise InputError("--regions covers no area on the map. Give polygons that overlap it.")
    cells, shares = cells_covered(shape, grid)
    capacity.SITING_CELLS.check(len(cells), "The grid")
    return shape, cells, shares


def ground_of(canvas: Canvas, regions: Regions | None, raster: PopulationRaster | None) -> Ground:
    grid, (shape, cells, shares) = canvas.grid, counted_cells(canvas, regions)
    masses = areas = shares * cell_areas_km2(grid)[cells]
    if raster is not None:
        (found,) = raster.within([shape])
        raster.check([found], ["the regions" if regions else "the map"])
        masses = np.bincount(found.cells, found.people, grid.height * grid.width)[cells]
    return Ground(replace(canvas, mask=CellSet.of_cells(cells)), shape, areas, masses)


def grid_candidates(ground: Ground) -> GeoDataFrame:
    """The centres of cells. On a large grid, of one cell per block: that with most land or
    people, and among equals the most central."""
    grid = ground.canvas.grid
    inside = grid.covered(ground.shape).holds(ground.cells)
    usable = np.flatnonzero(inside | ~inside.any())
    row, column = np.divmod(ground.cells[usable], grid.width)
    side = math.ceil(math.sqrt(len(usable) / _GRID_CANDIDATES))
    block = row // side * grid.width + column // side
    off_centre = np.hypot(row % side - side // 2, column % side - side // 2)
    order = np.lexsort((-ground.masses[usable] * (1 - 0.01 * off_centre / side), block))
    best = order[np.diff(block[order], prepend=-1) > 0]
    x, y = grid.centres(ground.cells[usable[best]])
    return GeoDataFrame(geometry=points_from_xy(x, y), crs=grid.crs)
