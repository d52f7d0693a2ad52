"""`maximum --from --to`: is the limit exceeded anywhere in a region on any day, and how often?"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from ...core.arrays import Floats
from ...core.maximum.bounds import Accuracy, Bounds, bound_maximum
from ...core.maximum.lattice import lattice
from ...core.period import (
    chance_of_any,
    daily_accuracy,
    quick_bounds,
    simulate_maxima,
    worth_tightening,
)
from ...core.posterior import Posterior
from ...data.regions import Regions
from ...progress import warn
from ..covariates import day_numbers
from ..execution import run_units
from ..measured import Monitors
from ..region_bounds import accuracy_for, planar_shape, regions_in_km, warn_if_loose
from ..request import Request
from ..study import Study
from .period_result import Period, RegionPeriod

_POINTS = 80  # that stand for a region in the simulation
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class _Area:
    geometry: shapely.Geometry
    points: Floats
    centre: Floats  # of a disc that holds it
    radius: float

    @classmethod
    def of(cls, geometry: shapely.Geometry, given: Posterior, accuracy: Accuracy) -> "_Area":
        points, _ = lattice(planar_shape(geometry, given, accuracy), _POINTS, finest=0)
        points = np.vstack([points, shapely.get_coordinates(geometry.point_on_surface())])
        centre = shapely.get_coordinates(shapely.minimum_bounding_circle(geometry).centroid)[0]
        radius = np.hypot(*(shapely.get_coordinates(geometry) - centre).T).max()
        return cls(geometry, points, centre, float(radius))


@dataclass(frozen=True, eq=False)
class _Days:
    study: Study
    thresholds: Floats
    accuracy: Accuracy
    seed: int

    @cached_property
    def rows(self) -> list[pd.DataFrame]:
        return list(self.study.network.by_day())

    @cached_property
    def numbers(self) -> list[int]:
        return [int(day_numbers(rows)[0]) for rows in self.rows]

    def posterior(self, day: int) -> Posterior:
        return self.study.posterior_given(self.rows[day])

    def tight(self, area: _Area, day: int, attempt: int = 0) -> Bounds:
        """Each day has draws of its own, so that their errors do not add up in a sum."""
        given, entropy = self.posterior(day), [self.seed, self.numbers[day], attempt]
        seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
        shape = planar_shape(area.geometry, given, self.accuracy)
        accuracy = self.accuracy if attempt else daily_accuracy(given, self.accuracy)
        return bound_maximum(given, shape, self.thresholds, accuracy, seed)


def bound_period(study: Study, regions: Regions, request: Request) -> Period:
    shapes, crew = regions_in_km(study, regions), request.crew
    accuracy = accuracy_for(request, len(shapes) * study.network.readings["date"].nunique())
    days = _Days(study, np.array(request["threshold"]), accuracy, request["seed"])
    known = [index for index, shape in enumerate(shapes) if shape is not None]
    areas = [_Area.of(shapes[index], study.posterior, accuracy) for index in known]
    if crew.cluster:
        study.network.covariates.keep(days.numbers)

    def screen(day: int) -> list[Floats]:
        given = days.posterior(day)
        return [quick_bounds(given, a.points, a.centre, a.radius, days.thresholds) for a in areas]

    screened = list(run_units(screen, range(len(days.rows)), crew, "Screening days"))
    quick = np.stack(screened, axis=-1)  # (areas, lower and upper, thresholds, days)
    daily = quick[:, [0, 1, 0]]  # with an estimate
    pairs = [
        (area, int(day))
        for area, (lower, upper) in enumerate(quick)
        for day in np.flatnonzero(
            sum(
                worth_tightening(*each, accuracy.tolerance)
                for each in zip(lower, upper, strict=True)
            )
        )
    ]
    tight = run_units(
        lambda pair: days.tight(areas[pair[0]], pair[1]), pairs, crew, "Bounding days"
    )
    for (area, day), bounds in zip(pairs, tight, strict=True):
        daily[area, ..., day] = bounds.lower, bounds.upper, bounds.estimate

    def combine(area: int) -> tuple[RegionPeriod, Bounds]:
        return _combined(days, areas[area], daily[area], quick[area, 0])

    found = dict(
        zip(known, run_units(combine, range(len(areas)), crew, "Joining days"), strict=True)
    )
    warn_if_loose(
        [regions.names[index] for index in found], [b for _, b in found.values()], accuracy
    )
    dates = pd.DatetimeIndex([rows["date"].iloc[0] for rows in days.rows])
    each = [found[index][0] if index in found else None for index in range(len(shapes))]
    monitors, readings = Monitors.inside(shapes, study.network), study.network.readings
    measured = monitors.highest(readings, request), monitors.by_day(readings, dates, request)
    missing = _missing_days(dates, request)
    return Period(regions, request["threshold"], dates, missing, each, *measured)


def _combined(
    days: _Days, area: _Area, daily: Floats, exact: Floats
) -> tuple[RegionPeriod, Bounds]:
    """With the bounds of one of its worst days. `exact` are lower bounds that took no draws."""
    _, upper, chances = daily
    # The largest of many noisy bounds would be too large, so the worst day is drawn afresh.
    worst = chances.argmax(axis=1)
    again = {day: days.tight(area, day, attempt=1) for day in set(worst)}
    low = np.maximum(
        [again[day].lower[index] for index, day in enumerate(worst)], exact.max(axis=1)
    )
    high = np.clip(upper.sum(axis=1), low, 1)

    sums = chances.sum(axis=1, keepdims=True)
    linked = (chances > _NEGLIGIBLE * sums / len(days.rows)) & (low < 1 - _NEGLIGIBLE)[:, None]
    chosen = linked.any(axis=0)
    together = np.zeros(len(low))
    if chosen.any():
        given = ((days.numbers[day], days.posterior(int(day))) for day in np.flatnonzero(chosen))
        maxima = simulate_maxima(days.study.model, given, area.points, days.seed)
        together = np.array([chance_of_any(each[chosen], maxima) for each in chances])
    with np.errstate(divide="ignore"):
        others = -np.expm1(np.log1p(-chances[:, ~chosen]).sum(axis=1))
    estimate = np.clip(together + (1 - together) * others, low, high)
    first = again[worst[0]]
    return RegionPeriod(daily, np.array([low, high, estimate]), first.cell_km), first


def _missing_days(dates: pd.DatetimeIndex, request: Request) -> int:
    first, last = (
        pd.Timestamp(str(request[name] or own).strip()).tz_localize(None)
        for name, own in (("from_", dates[0]), ("to", dates[-1]))
    )
    length = (last - first).days + 1
    if missing := length - len(dates):
        warn(
            f"There is no reading on {missing:,} of the period's {length:,} days. Nothing is known "
            f"of those, so the probabilities and counts are for the other {len(dates):,} alone."
        )
    return missing
