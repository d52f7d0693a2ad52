"""The cells that a tool maps, from the grid options."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Flags, Floats, Indices
from ..data.cell_size import units_per_km
from ..data.cells import CellSet
from ..data.grid import Grid, plan_grid
from ..data.projection import WorkingPlane
from ..data.raster import Raster
from ..data.regions import Regions
from ..data.tiling import Tiling
from ..io.rasters import read_grid
from ..io.rasters.packing import Packing
from ..io.rasters.spool import Spool
from ..io.rasters.tiled import TiledRaster
from ..io.regions import read_regions
from ..specs import shared
from .cell_limits import cell_limit
from .request import Request
from .study import Network

_TILE_SIDES, _FEWEST_TILES = (256, 128, 64), 16


@dataclass(frozen=True, eq=False)
class Canvas:
    grid: Grid
    mask: CellSet | None  # the mapped cells, if not all
    plane: WorkingPlane
    files: tuple[Path, ...]

    @cached_property
    def tiling(self) -> Tiling:
        """Units of work. A small grid gets small tiles, so that every core has some."""
        choices = [Tiling(self.grid.height, self.grid.width, side) for side in _TILE_SIDES]
        return next((each for each in choices if len(each) >= _FEWEST_TILES), choices[-1])

    @property
    def mapped(self) -> Flags | None:
        """The mask as a (height, width) array, for the tools that hold whole grids."""
        if self.mask is None:
            return None
        flags = np.zeros((self.grid.height, self.grid.width), bool)
        flags.flat[self.mask.cells()] = True
        return flags

    def is_mapped(self, cells: Indices) -> Flags:
        return np.ones(cells.shape, bool) if self.mask is None else self.mask.holds(cells)

    def only_mapped(self, cells: Indices) -> Indices:
        return cells if self.mask is None else cells[self.mask.holds(cells)]

    def all_mapped(self) -> Indices:
        return (
            np.arange(self.grid.height * self.grid.width)
            if self.mask is None
            else self.mask.cells()
        )

    def centres_of(self, cells: Indices) -> Floats:
        """In km."""
        return self.plane.to_km(*self.grid.centres(cells), self.grid.crs)

    def empty_bands(self, count: int) -> Floats:
        """(count, cells)."""
        return np.full((count, self.grid.height * self.grid.width), np.nan, np.float32)

    def raster(self, bands: Floats, names: tuple[str, ...], unit: str) -> Raster:
        return Raster(self.grid, bands.reshape(-1, self.grid.height, self.grid.width), names, unit)

    def tiled_raster(
        self, names: tuple[str, ...], unit: str, *, categorical: bool = False
    ) -> TiledRaster:
        """An empty one, for the tiles of `tiling`."""
        return TiledRaster(self.grid, names, unit, Packing(self.tiling, categorical), Spool())

    def as_options(self) -> dict[str, Any]:
        """The grid options that would give this grid."""
        grid = self.grid
        size = grid.cell_width / units_per_km(grid.bounds, grid.crs)[0]
        return {"cell_size": size, "extent": list(grid.bounds), "crs": grid.crs.to_string()}


def wants_grid(request: Request) -> bool:
    """With --at, only a grid option asks for rasters."""
    options = (*request.select(shared.GRID).values(), request.get("radius"))
    return request["at"] is None or any(option is not None for option in options)


def plan_canvas(request: Request, network: Network, regions: Regions | None) -> Canvas:
    like, mask = request["like"], request["mask"]
    files: tuple[Path, ...] = () if like is None else (Path(like).expanduser(),)
    if mask is not None:
        outlines = read_regions(mask, role="mask")
        mask, files = outlines.features.geometry, (*files, *outlines.files)
    grid, mapped = plan_grid(
        network.plane,
        network.stations.sites.geometry,
        None if regions is None else regions.features.geometry,
        cell_limit(request),
        cell_size=request["cell_size"],
        extent=None if str(request["extent"]) == "auto" else request["extent"],
        like=None if like is None else read_grid(like),
        mask=mask,
        crs=request["crs"],
    )
    return Canvas(grid, mapped, network.plane, files)
