"""From the options to the result."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from ...core.arrays import Floats, Indices
from ...core.prediction import Prediction, predict
from ...data.raster import Raster
from ...io.regions import read_regions
from ...specs.map import MAP
from ..canvas import Canvas, plan_canvas, wants_grid
from ..declared import declared
from ..execution import run_units
from ..extrapolation import covariates_at, covered_canvas
from ..region_bounds import bound_regions
from ..request import Request
from ..result import run_of
from ..study import Study, read_network, read_places, study_of
from .nearby import nearby_bounds
from .result import MapRasters, MapResult

_CONCENTRATIONS = ("median", "mean", "p05", "p95")
_POINTS_PER_UNIT = 20_000


@declared(MAP)
def exceedance_map(request: Request) -> MapResult:
    network = read_network(request)
    regions = request["regions"]
    if regions is not None:
        regions = read_regions(regions, request["region_name"])
    points = read_places(request, network)
    canvas = plan_canvas(request, network, regions) if wants_grid(request) else None

    study = study_of(network, request)
    rasters = None if canvas is None else _on_canvas(study, canvas, request)
    table = None if points is None else _at_points(study, points, request)
    bounds = None if regions is None else bound_regions(study, regions, request)

    files = [*(regions.files if regions else ()), *(canvas.files if canvas else ())]
    files += [] if points is None else points.attrs["files"]
    run = run_of(request, study, tuple(files), canvas.as_options() if canvas else {})
    return MapResult(run, study, rasters, bounds, table)


def _predict(
    study: Study, places: Floats, request: Request, covariates: Floats | None = None
) -> Prediction:
    options = {"at_or_above": request["at_or_above"], "covariates": covariates}
    return predict(study.posterior, places, request["threshold"], **options)


def _on_canvas(study: Study, canvas: Canvas, request: Request) -> MapRasters:
    thresholds, stations = request["threshold"], study.network.stations
    canvas, extrapolation = covered_canvas(study, canvas, study.surfaces)

    def predict_strip(rows: slice) -> tuple[Indices, Floats]:
        cells, places = canvas.cells_in(rows)
        found = _predict(study, places, request)
        chances = np.vstack([found.reading_exceeds, found.field_exceeds])
        # Single precision would round the smallest probabilities to 0.
        chances = np.where(chances > 0, np.maximum(chances, np.finfo(np.float32).tiny), 0)
        levels = [getattr(found, name) for name in _CONCENTRATIONS]
        return cells, np.vstack([chances, *levels]).astype(np.float32)

    count = len(thresholds)
    bands = canvas.empty_bands(2 * count + len(_CONCENTRATIONS))
    strips = list(canvas.strips())
    for cells, values in run_units(predict_strip, strips, request.crew, "Mapping"):
        bands[:, cells] = values

    reading, field, levels = np.split(bands, [count, 2 * count])
    sign = ">=" if request["at_or_above"] else ">"

    def probabilities(values: Floats, of: str) -> Raster:
        names = tuple(f"P({of} {sign} {limit:.15g})" for limit in thresholds)
        return canvas.raster(values, names, "probability")

    return MapRasters(
        canvas,
        probabilities(reading, "reading"),
        probabilities(field, "field"),
        canvas.raster(levels, _CONCENTRATIONS, stations.unit or ""),
        nearby_bounds(study.posterior, canvas, field, request) if request["radius"] else None,
        extrapolation,
    )


def _at_points(study: Study, points: GeoDataFrame, request: Request) -> pd.DataFrame:
    places = study.network.plane.to_km(points.geometry.x, points.geometry.y, points.crs)
    study.warn_if_remote(shapely.points(places), list(points.index), "Point")
    thresholds = request["threshold"]

    covariates = covariates_at(study, study.surfaces, points, places)

    def predict_part(part: Indices) -> pd.DataFrame:
        found = _predict(study, places[part], request, covariates[part])
        columns = {
            "threshold": np.tile(thresholds, len(part)),
            "probability": found.reading_exceeds.T.ravel(),
            "field_probability": found.field_exceeds.T.ravel(),
        }
        for name in ("median", "mean", "sd", "p05", "p95"):
            columns[name] = getattr(found, name).repeat(len(thresholds))
        return pd.DataFrame(columns)

    parts = np.split(np.arange(len(places)), range(_POINTS_PER_UNIT, len(places), _POINTS_PER_UNIT))
    frames = run_units(predict_part, parts, request.crew, "Predicting at points")
    table = pd.concat(frames, ignore_index=True)
    table.insert(0, "id", points.index.repeat(len(thresholds)))
    return table
