"""How many cells each tool takes."""

from ..data.cell_size import CellLimit
from .request import Request

MOST_CELLS_OF_MAP = 400_000_000  # tile by tile, so this bounds the time and the disk
# These hold whole grids, and stay under about 8 GB. Several thresholds share the limit.
MOST_CELLS_WITH_RADIUS = 25_000_000
MOST_CELLS_IN_MEMORY = 25_000_000  # daily, days, maximum and siting
MOST_CELLS_OF_EXPOSURE = 4_200_000
MOST_COUNTED_CELLS_OF_SITING = 250_000  # those within its mask and regions

_OWN_LIMITS = {"exposure": MOST_CELLS_OF_EXPOSURE, "map with --radius": MOST_CELLS_WITH_RADIUS}


def cell_limit(request: Request) -> CellLimit:
    name = request.tool.command + " with --radius" * bool(request.get("radius"))
    if name == "map":
        return CellLimit(MOST_CELLS_OF_MAP, "for map")
    most, count = _OWN_LIMITS.get(name, MOST_CELLS_IN_MEMORY), len(request.get("threshold") or ())
    if count > 1:
        return CellLimit(most // count, f"for {name} at {count} thresholds")
    return CellLimit(most, f"for {name}")
