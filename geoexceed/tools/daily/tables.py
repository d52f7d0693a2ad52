"""Every day's predictions at points, and bounds in regions."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from ...core.arrays import Floats
from ...core.maximum.bounds import Bounds
from ...core.posterior import Posterior
from ...core.prediction import predict
from ...core.two_step.bootstrap import PERCENTILES
from ...data.regions import Regions
from ...errors import InputError
from ...progress import report_progress, warn
from ..execution import run_units
from ..extrapolation import covariates_at
from ..measured import Monitors
from ..region_bounds import RegionBounds, accuracy_for, bound_region, regions_in_km, warn_if_loose
from .methods import FieldMethod
from .period import Period, Places
from .sweep import DayMap, sweep

_DISTRIBUTION = ("median", "mean", "sd", "p05", "p95")
_SECONDS_PER_BOUND = 0.05  # of one member, at the tolerance 0.02; thrice that with local terms
_LONG_WAIT = 120  # seconds
_DAYS_AT_ONCE = 8


@dataclass(frozen=True, eq=False)
class RegionDays:
    table: pd.DataFrame  # a row per day, region and threshold
    measured: pd.DataFrame  # over the whole period, a row per region and threshold


def points_table(period: Period, points: GeoDataFrame) -> pd.DataFrame:
    """A row per day, point and threshold. A day with too few stations has empty rows."""
    places, limits = _places_of(period, points), period.request["threshold"]
    columns = ["probability", "field_probability", *_DISTRIBUTION]
    columns += [f"probability_p{percent}" for percent in PERCENTILES if period.method.replicates]
    values = np.full((len(period.calendar), len(columns), len(limits), len(points)), np.nan)
    if isinstance(period.method, FieldMethod):
        for day in period.mapped_days:
            report_progress("Predicting at points", day / len(values))
            values[day] = _with_the_model(period.method, places, day)
    else:
        for found in sweep(places, "Predicting at points"):
            if isinstance(found, DayMap):
                values[found.day, [0, *range(2 + len(_DISTRIBUTION), len(columns))]] = found.layers
    keys = [period.calendar.dates, points.index, limits]
    index = pd.MultiIndex.from_product(keys, names=["date", "id", "threshold"]).swaplevel(0, 1)
    rows = values.transpose(0, 3, 2, 1).reshape(-1, len(columns))
    return pd.DataFrame(rows, index, columns).reset_index()


def _with_the_model(method: FieldMethod, places: Places, day: int) -> Floats:
    covariates, request = places.covariates_on([day])[day], method.request
    found = predict(
        method.conditioner.posterior(method.days[day]),
        places.points,
        request["threshold"],
        at_or_above=request["at_or_above"],
        covariates=np.nan_to_num(covariates),
    )
    columns = [found.reading_exceeds, found.field_exceeds]
    columns += [getattr(found, name) for name in _DISTRIBUTION]
    return np.where(np.isnan(covariates).any(axis=1), np.nan, np.broadcast_arrays(*columns))


def _places_of(period: Period, points: GeoDataFrame) -> Places:
    network, covariates = period.network, period.network.covariates
    places = network.plane.to_km(points.geometry.x, points.geometry.y, points.crs)
    if period.two_step:
        period.two_step.warn_if_remote(places, points.index)
    elif period.study:
        period.study.warn_if_remote(shapely.points(places), list(points.index), "Point")
    by_station = network.readings.groupby("station", observed=True)
    for (name, raster), column in zip(covariates.rasters.items(), covariates.columns, strict=True):
        if raster is None and by_station[column].nunique().max() > 1:
            raise InputError(
                f"The covariate {name} changes from day to day, which a column of the points "
                f"cannot say. Give a raster with a band per day: --covariate {name}={name}.tif."
            )
    first = covariates.on(period.calendar.number(period.mapped_days[0]))
    return Places(period, places, covariates_at(period, first, points, places))


def regions_table(period: Period, model: FieldMethod, regions: Regions) -> RegionDays:
    """For each day, what `map` would give."""
    request, study, days = period.request, model.study, list(model.days)
    shapes, limits = regions_in_km(study, regions), request["threshold"]
    accuracy, levels = accuracy_for(request, len(shapes)), np.array(limits)
    members = len(study.model.members) * (3 if study.model.has_local_part else 1)
    _warn_of_wait(period, len(days) * len(shapes), members)

    def bound(days: dict[int, Posterior], unit: tuple[int, shapely.Geometry]) -> Bounds | None:
        given, shape = days[unit[0]], unit[1]
        if shape is None:
            return None
        return bound_region(given, shape, levels, accuracy, request["seed"])

    found: dict[int, list[Bounds | None]] = {day: [] for day in days}
    for start in range(0, len(days), _DAYS_AT_ONCE):
        given = {day: model.posterior(day) for day in days[start : start + _DAYS_AT_ONCE]}
        units = [(day, shape) for day in given for shape in shapes]
        part = (start / len(days), (start + len(given)) / len(days))
        answers = run_units(partial(bound, given), units, request.crew, "Bounding regions", part)
        for unit, bounds in zip(units, answers, strict=True):
            found[unit[0]].append(bounds)
    widest = [max(own, key=_width) for own in zip(*found.values(), strict=True)]
    warn_if_loose(regions.names, widest, accuracy)

    monitors, readings = Monitors.inside(shapes, period.network), period.network.readings
    tables = []
    for day, measured in enumerate(monitors.by_day(readings, period.calendar.dates, request)):
        rows = RegionBounds(regions, limits, found.get(day, [None] * len(shapes)), measured).table
        tables.append(rows if day in found else rows.assign(method="too few stations"))
    table = pd.concat(tables, ignore_index=True)
    table.insert(1, "date", period.calendar.dates.repeat(len(tables[0])))
    whole = tables[0][["region", "threshold"]].join(monitors.highest(readings, request))
    return RegionDays(table, whole)


def _width(bounds: Bounds | None) -> float:
    return 0.0 if bounds is None else float(np.max(bounds.upper - bounds.lower))


def _warn_of_wait(period: Period, count: int, members: int) -> None:
    seconds = count * members * _SECONDS_PER_BOUND
    if seconds > _LONG_WAIT and period.request["tolerance"] < 0.1:
        warn(
            f"Bounds for {count:,} pairs of a region and a day take roughly {seconds / 60:.0f} "
            "minutes of processor time. --tolerance 0.1 is quicker, and its bounds still hold."
        )
