"""How many cells each tool takes."""

from .. import capacity
from ..data.cell_size import CellLimit
from .request import Request


def cell_limit(request: Request) -> CellLimit:
    name = request.tool.command + " with --radius" * bool(request.get("radius"))
    if name == "map":
        return CellLimit(capacity.MAP_CELLS, "for map")
    most = capacity.EXPOSURE_CELLS if name == "exposure" else capacity.GRID_CELLS
    count = len(request.get("threshold") or ())
    if count > 1:
        return CellLimit(most // count, f"for {name} at {count} thresholds")
    return CellLimit(most, f"for {name}")
