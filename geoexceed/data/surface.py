"""A raster as a smooth function of the working plane."""

from functools import cached_property

import numpy as np

from ..core.arrays import Flags, Floats
from .cell_size import units_per_km
from .crs import metres_per_unit, reproject
from .grid import Grid
from .projection import WorkingPlane

_MARGIN = 12  # cells; the spline's memory of an edge has faded to 10⁻⁷ by then


class RasterSurface:
    """The cubic spline through the cells' centres, which has the two derivatives that bounds need.

    Gaps and the outside take the nearest cell's value, so that the spline is defined everywhere.
    `covers` says where it rests on data.
    """

    def __init__(self, grid: Grid, values: Floats, plane: WorkingPlane) -> None:
        from scipy import ndimage  # slow to import, and few runs have a raster

        self._grid, self._plane, self._valid = grid, plane, np.isfinite(values)
        if not self._valid.all():
            nearest = ndimage.distance_transform_edt(
                ~self._valid, return_distances=False, return_indices=True
            )
            values = np.nan_to_num(values[tuple(nearest)])
        self._coefficients = ndimage.spline_filter(np.pad(values, _MARGIN, mode="edge"))

    @cached_property
    def detail_km(self) -> float:
        grid = self._grid
        across, up = units_per_km(grid.bounds, grid.crs)
        return min(grid.cell_width / across, grid.cell_height / up)

    def at(self, points: Floats) -> Floats:
        from scipy import ndimage

        cells = self._cells(points) + (_MARGIN - 0.5)
        return ndimage.map_coordinates(self._coefficients, cells, mode="nearest", prefilter=False)

    def covers(self, points: Floats) -> Flags:
        cells, shape = self._cells(points), np.array(self._valid.shape)[:, None]
        inside = ((cells > -1e-6) & (cells < shape + 1e-6)).all(axis=0)
        return inside & self._valid[tuple(np.clip(cells, 0, shape - 1).astype(int))]

    def _cells(self, points: Floats) -> Floats:
        """(2, m) rows and columns, counted from the raster's corner."""
        grid, own = self._grid, self._plane.crs
        x, y = points.T * 1000 / metres_per_unit(own)
        return grid.in_cells(*reproject(x, y, own, grid.crs))[::-1]
