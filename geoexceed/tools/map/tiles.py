"""The map's rasters, a tile at a time. No step holds a whole grid."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.posterior import Posterior
from ...core.prediction import predict
from ...data.raster import kept_above_zero
from ...data.tiling import Tiling
from ...io.rasters.packing import Packing, Tile
from ...io.rasters.tiled import TiledRaster
from ..canvas import Canvas
from ..execution import run_units
from ..request import Request
from ..study import Study

_CONCENTRATIONS = ("median", "mean", "p05", "p95")
# Cells are predicted in squares of this side, whose arrays stay in the processor's cache.
_SQUARE = 128


def map_tiles(study: Study, canvas: Canvas, request: Request) -> list[TiledRaster]:
    """The probabilities for the reading and for the field, and the concentrations."""
    thresholds, at_or_above = request["threshold"], request["at_or_above"]
    sign = ">=" if at_or_above else ">"
    rasters = [
        canvas.tiled_raster(tuple(f"P({of} {sign} {t:.15g})" for t in thresholds), "probability")
        for of in ("reading", "field")
    ]
    rasters.append(canvas.tiled_raster(_CONCENTRATIONS, study.network.stations.unit or ""))
    work = partial(_map_tile, study.posterior, thresholds, at_or_above, canvas, rasters[0].packing)
    for tiles in run_units(work, canvas.tiling.in_z_order(), request.crew, "Mapping"):
        for raster, tile in zip(rasters, tiles, strict=True):
            raster.add(tile)
    return rasters


def _map_tile(
    posterior: Posterior,
    thresholds: Sequence[float],
    at_or_above: bool,
    canvas: Canvas,
    packing: Packing,
    tile: int,
) -> list[Tile]:
    cells, count = canvas.tiling.cells(tile), len(thresholds)
    bands = np.full((2 * count + len(_CONCENTRATIONS), *cells.shape), np.nan, np.float32)
    squares = Tiling(cells.shape[0], cells.shape[1], _SQUARE)
    for window in map(squares.window, range(len(squares))):
        if not (chosen := canvas.is_mapped(cells[window])).any():
            continue
        places = canvas.centres_of(cells[window][chosen])
        found = predict(posterior, places, thresholds, at_or_above=at_or_above)
        layers = [*kept_above_zero(found.reading_exceeds), *kept_above_zero(found.field_exceeds)]
        layers += [getattr(found, name) for name in _CONCENTRATIONS]
        for band, layer in zip(bands, layers, strict=True):
            band[window][chosen] = layer
    return [packing.pack(tile, own) for own in np.split(bands, [count, 2 * count])]
