"""`days`: the number of exceedances in a year, and the probability of breaking the standard."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from ...core.arrays import Floats, Indices
from ...core.counts.distribution import SUMMARIES
from ...data.raster import kept_above_zero
from ...progress import warn
from ...specs.days import DAYS
from ..canvas import Canvas, plan_canvas, wants_grid
from ..covariates import DaySurfaces
from ..declared import declared
from ..execution import run_units
from ..extrapolation import covariates_at, covered_canvas
from ..request import Request
from ..study import read_places
from .check import check_method, run_of_method
from .methods import PLACE_DAYS_PER_UNIT, Method, by_day, fit_method, surfaces_by_day
from .question import read_question
from .result import DaysRasters, DaysResult


@declared(DAYS)
def exceedance_days(request: Request) -> DaysResult:
    question = read_question(request)
    network = question.network
    if question.rule is None:
        warn("No probability of noncompliance is mapped. For one, give --allowed or --standard.")
    points = read_places(request, network)
    canvas = plan_canvas(request, network, None) if wants_grid(request) else None

    method = fit_method(question, question.method)
    check = check_method(method)
    surfaces = surfaces_by_day(method)
    rasters = None if canvas is None else _on_canvas(method, canvas, surfaces)
    table = None if points is None else _at_points(method, points, surfaces)

    files = [*(canvas.files if canvas else ()), *([] if points is None else points.attrs["files"])]
    run = run_of_method(method, tuple(files), canvas.as_options() if canvas else {})
    return DaysResult(run, check, rasters, table)


def _predict(method: Method, count: int, work: Callable[[Indices], Floats], stage: str) -> Floats:
    question = method.question
    step = PLACE_DAYS_PER_UNIT // max(len(question.period.numbers), 365)
    parts = np.split(np.arange(count), range(step, count, step))
    return np.hstack(list(run_units(work, parts, question.request.crew, stage)))


def _on_canvas(method: Method, canvas: Canvas, surfaces: list[DaySurfaces]) -> DaysRasters:
    question = method.question
    middle, crew = surfaces[len(surfaces) // 2], question.request.crew
    canvas, extrapolation = covered_canvas(method.study, canvas, middle, crew)
    cells = canvas.all_mapped()

    def predict(part: Indices) -> Floats:
        places = canvas.centres_of(cells[part])
        found = method.at(places, by_day(surfaces, lambda day: day.at(places)))
        return kept_above_zero(found).astype("f4")

    found = _predict(method, len(cells), predict, "Mapping")
    bands = canvas.empty_bands(len(found))
    bands[:, cells] = found
    count, risk, intensity = np.split(bands, [4, 5])
    return DaysRasters(
        canvas.raster(count, SUMMARIES, question.unit),
        canvas.raster(risk, ("P(noncompliance)",), "probability") if question.rule else None,
        canvas.raster(intensity, SUMMARIES, question.unit) if len(intensity) else None,
        extrapolation,
    )


def _at_points(method: Method, points: GeoDataFrame, surfaces: list[DaySurfaces]) -> pd.DataFrame:
    study = method.study
    places = study.network.plane.to_km(points.geometry.x, points.geometry.y, points.crs)
    study.warn_if_remote(shapely.points(places), list(points.index), "Point")
    middle = surfaces[len(surfaces) // 2]
    fixed = covariates_at(study, middle, points, places)
    rasters = study.network.covariates.rasters.values()
    changing = [column for column, raster in enumerate(rasters) if raster and raster.bands]

    def predict(part: Indices) -> Floats:
        def on(day: DaySurfaces) -> Floats:
            values = fixed[part]
            for column in changing:
                values[:, column] = day.one_at(column, places[part])
            return values

        return method.at(places[part], by_day(surfaces, on))

    found = _predict(method, len(places), predict, "Predicting at points")
    table = pd.DataFrame({"id": points.index, **dict(zip(SUMMARIES, found, strict=False))})
    return table.assign(probability=found[4] if method.question.rule else np.nan)
