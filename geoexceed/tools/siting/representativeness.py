"""Where the mean concentration is like a station's own."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from ...core.arrays import Floats
from ...data.coverage import cell_areas_km2, cells_covered, outline
from ...data.regions import Regions
from ...data.shapes import single_parts
from ...data.stations import Stations
from ...data.units import conversion
from ...progress import check_cancelled
from ...standards import MICROGRAMS
from .ground import Ground

TOLERANCE = 0.15
_LEAST_MICROGRAMS = {"PM10": 2.0, "PM2.5": 1.0, "NO2": 2.0, "O3": 2.0}
_CELSIUS = 20


def least_tolerance(stations: Stations) -> float:
    """In the unit of the readings; 0 where that unit or the pollutant is not known."""
    factor = conversion(MICROGRAMS, stations.unit or "", stations.pollutant, _CELSIUS)
    return _LEAST_MICROGRAMS.get(stations.pollutant, 0) * (factor or 0)


def representative_areas(
    ranked: GeoDataFrame, ground: Ground, means: Floats, regions: Regions | None, stations: Stations
) -> GeoDataFrame:
    """A row per station. `means` are the field's in the ground's cells."""
    grid, table = ground.canvas.grid, ranked[["station", "mean"]].copy()
    reach = np.maximum(TOLERANCE * table["mean"].abs(), least_tolerance(stations))
    table["low"], table["high"] = table["mean"] - reach, table["mean"] + reach
    zones = [ground.shape] * len(table)
    if regions is not None:
        shapes = grid.project(regions.features.geometry)
        homes = [_home(point, shapes) for point in grid.project(ranked.geometry)]
        table["region"] = [None if home is None else regions.names[home] for home in homes]
        zones = [None if home is None else shapes[home] & ground.shape for home in homes]

    found, sizes, cell_areas = [], [], cell_areas_km2(grid)
    for zone, low, high in zip(zones, table["low"], table["high"], strict=True):
        check_cancelled()
        alike = np.zeros((grid.height, grid.width), bool)
        alike.flat[ground.cells] = (low <= means) & (means <= high)
        parts = single_parts(None if zone is None else outline(alike, grid) & zone)
        parts = parts[shapely.area(parts) > 0]
        found.append(shapely.MultiPolygon(list(parts)) if len(parts) else None)
        cells, shares = cells_covered(found[-1], grid)
        sizes.append(np.nan if zone is None or np.isnan(low) else cell_areas[cells] @ shares)
    return GeoDataFrame(table.assign(area_km2=sizes), geometry=found, crs=grid.crs)


def _home(point: shapely.Point, shapes: np.ndarray) -> int | None:
    """The smallest polygon that holds the point."""
    holding = np.flatnonzero(shapely.covers(shapes, point) & (shapely.area(shapes) > 0))
    return int(holding[shapely.area(shapes[holding]).argmin()]) if len(holding) else None
