"""How large cells are, in true kilometres, and how many there may be."""

import math
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from ..errors import InputError
from .crs import ground_steps, metres_per_unit
from .projection import SCALE_TOLERANCE

Bounds = tuple[float, float, float, float]  # west, south, east, north

_CELLS_ACROSS = 250
_NEARLY_SQUARE = 0.05


@dataclass(frozen=True)
class CellLimit:
    most: int
    scope: str  # as in "the limit is 400 for map"


def units_per_km(bounds: Bounds, crs: CRS) -> tuple[float, float]:
    """The steps in x and in y that make a kilometre on the ground in the middle of `bounds`.

    Where a projection is nearly true, a kilometre is its own 1000 m, so that cells stay round.
    """
    west, south, east, north = bounds
    x, y = np.array([(west + east) / 2]), np.array([(south + north) / 2])
    steps = ground_steps(x, y, crs, "Some cells of the map")[0]
    along_x, along_y = (1000 / np.linalg.norm(steps, axis=0)).tolist()
    if crs.is_geographic or abs(along_x / along_y - 1) > _NEARLY_SQUARE:
        return along_x, along_y
    true, nominal = math.sqrt(along_x * along_y), 1000 / metres_per_unit(crs)
    side = nominal if abs(true / nominal - 1) <= SCALE_TOLERANCE else true
    return side, side


def sides_km(bounds: Bounds, crs: CRS) -> tuple[float, float]:
    west, south, east, north = bounds
    along_x, along_y = units_per_km(bounds, crs)
    return (east - west) / along_x, (north - south) / along_y


def default_size_km(bounds: Bounds, crs: CRS) -> float:
    exact = max(sides_km(bounds, crs)) / _CELLS_ACROSS
    return min(_round_sizes(exact), key=lambda size: abs(math.log(size / exact)))


def cell_counts(bounds: Bounds, cell_width: float, cell_height: float) -> tuple[float, float]:
    """Columns and rows, as floats since they may be absurd. Rounding error adds no cell."""
    west, south, east, north = bounds
    exact = np.array([(east - west) / cell_width, (north - south) / cell_height])
    width, height = np.maximum(np.ceil(exact - 1e-6), 1).tolist()
    return width, height


def too_many_cells(
    cause: str, cells: float, bounds: Bounds, crs: CRS, limit: CellLimit
) -> InputError:
    across, down = sides_km(bounds, crs)
    smallest = max(math.sqrt(across * down / limit.most), (across + down) / limit.most)
    enough = next(
        size
        for size in _round_sizes(smallest)
        if (across / size + 2) * (down / size + 2) <= limit.most  # snapping adds a row and column
    )
    count = f"{cells:,.0f}" if cells < 1e15 else f"{cells:.1e}"
    use = "Leave it out and use" if cause == "--like" else "Use"  # it admits no --cell-size
    return InputError(
        f"{cause} gives {count} cells over {across:.4g} by {down:.4g} km, and the limit is "
        f"{limit.most:,} {limit.scope}. {use} --cell-size {enough:g} (kilometres) or more, or "
        "map a smaller area."
    )


def _round_sizes(near: float) -> list[float]:
    power = math.floor(math.log10(near))
    return [float(f"{digits}e{power}") for digits in (1, 2, 2.5, 5, 10, 20, 50)]
