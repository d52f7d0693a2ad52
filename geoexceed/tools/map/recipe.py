"""From the options to the result."""

from functools import partial

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from ...core.arrays import Floats
from ...core.posterior import Posterior
from ...core.prediction import predict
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
from .tiles import map_tiles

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


def _on_canvas(study: Study, canvas: Canvas, request: Request) -> MapRasters:
    canvas, extrapolation = covered_canvas(study, canvas, study.surfaces, request.crew)
    reading, field, concentration = map_tiles(study, canvas, request)
    nearby = nearby_bounds(study.posterior, canvas, field, request) if request["radius"] else None
    return MapRasters(canvas, reading, field, concentration, nearby, extrapolation)


def _at_points(study: Study, points: GeoDataFrame, request: Request) -> pd.DataFrame:
    places = study.network.plane.to_km(points.geometry.x, points.geometry.y, points.crs)
    study.warn_if_remote(shapely.points(places), list(points.index), "Point")
    thresholds = request["threshold"]

    covariates = covariates_at(study, study.surfaces, points, places)
    cuts = range(_POINTS_PER_UNIT, len(places), _POINTS_PER_UNIT)
    parts = list(zip(np.split(places, cuts), np.split(covariates, cuts), strict=True))
    work = partial(_predict_part, study.posterior, thresholds, request["at_or_above"])
    frames = run_units(work, parts, request.crew, "Predicting at points")
    table = pd.concat(frames, ignore_index=True)
    table.insert(0, "id", points.index.repeat(len(thresholds)))
    return table


def _predict_part(
    posterior: Posterior,
    thresholds: tuple[float, ...],
    at_or_above: bool,
    part: tuple[Floats, Floats],
) -> pd.DataFrame:
    places, covariates = part
    found = predict(posterior, places, thresholds, at_or_above=at_or_above, covariates=covariates)
    columns = {
        "threshold": np.tile(thresholds, len(places)),
        "probability": found.reading_exceeds.T.ravel(),
        "field_probability": found.field_exceeds.T.ravel(),
    }
    for name in ("median", "mean", "sd", "p05", "p95"):
        columns[name] = getattr(found, name).repeat(len(thresholds))
    return pd.DataFrame(columns)
