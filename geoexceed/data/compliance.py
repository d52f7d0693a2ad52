"""Does each station comply with a standard, year by year?"""

import calendar
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError
from ..standards import Standard
from .limits import Limit
from .stations import Stations, per_station

COLUMNS = ["station", "year", "value", "exceedances", "coverage", "complies"]

_SAMPLING_SCHEDULES = (3, 6, 12)  # every so many days


@dataclass(frozen=True)
class _Year:
    value: float  # the one that decides, in the standard's unit
    exceedances: int
    coverage: float
    scaled: float  # the exceedances that count against the allowance


def compliance_table(stations: Stations, limit: Limit) -> pd.DataFrame:
    """`complies` is missing where the readings are too few to decide."""
    standard = limit.standard
    years: dict[str, dict[int, _Year]] = {}
    for rows, per_day in _series(stations, standard):
        for (station, year), own in rows.groupby(["station", rows["date"].dt.year], observed=True):
            found = _one_year(own, limit, per_day * (365 + calendar.isleap(year)))
            known = years.setdefault(station, {}).get(year)
            if known is None or found.coverage > known.coverage:
                years[station][year] = found
    if (hours := stations._hours) is not None:  # a year may have hours, and not one valid day
        for station, year in (
            hours.groupby(["station", hours["date"].dt.year], observed=True).size().index
        ):
            years.setdefault(station, {}).setdefault(year, _Year(math.nan, 0, 0.0, 0.0))
    table = pd.DataFrame(
        [
            (station, year, one.value, one.exceedances, one.coverage, *_verdict(own, year, limit))
            for station, own in sorted(years.items())
            for year, one in sorted(own.items())
        ],
        columns=[*COLUMNS, "average", "years"],
    ).astype({"year": int, "value": float, "exceedances": "Int64", "complies": "boolean"})
    if standard.statistic == "year":
        table["exceedances"] = pd.array([None] * len(table), dtype="Int64")
    return table if standard.years > 1 else table[COLUMNS]


def _series(stations: Stations, standard: Standard) -> list[tuple[pd.DataFrame, int]]:
    """The values that the standard judges, each with their number in a day."""
    observations, hours = stations.observations, stations._hours
    if observations["date"].isna().any():
        raise InputError(
            f"{stations._name}: the readings have no dates, and {standard.name} judges years. "
            "Name the column of dates with --time."
        )
    if standard.statistic == "hour":
        if hours is None:
            raise InputError(
                f"{stations._name}: {standard.name} counts hours, which daily values cannot "
                "give. Give hourly values."
            )
        return [(per_station(hours), 24)]
    if standard.statistic != "year":
        return [(per_station(observations), 1)]
    if stations._sample_days is not None:  # a sample stands for each of its days
        each = observations.loc[observations.index.repeat(stations._sample_days)]
        later = pd.to_timedelta(each.groupby(level=0).cumcount().to_numpy(), unit="D")
        return [(per_station(each.assign(date=each["date"].to_numpy() + later)), 1)]
    if hours is None or stations._days is None:
        return [(per_station(observations), 1)]
    # An annual mean takes every valid hour, also of days that have too few.
    days = stations._days if stations._stated in (None, "mean") else stations._days[:0]
    return [(per_station(hours), 24), (per_station(days), 1)]


def _one_year(rows: pd.DataFrame, limit: Limit, periods: int) -> _Year:
    standard, count = limit.standard, len(rows)
    exceedances = int((rows["value"] >= limit.cutoff).sum())
    values = np.sort(rows["value"].to_numpy())[::-1] * limit.factor
    if standard.percentile is not None:
        rank = count - standard.percentile * count // 100
    else:
        rank = standard.deciding_rank
    value = values[rank - 1] if rank <= count else math.nan
    if standard.statistic == "year":
        value = values.mean()
    coverage, scaled = count / periods, float(exceedances)
    if standard.scheduled:
        gap = rows["date"].diff().dt.days.median() if count > 1 else 1
        if gap in _SAMPLING_SCHEDULES:
            coverage, scaled = min(1.0, count / (periods // gap)), exceedances * gap
        if coverage >= standard.coverage:
            scaled = exceedances * periods / count
    return _Year(round(float(value), 9), exceedances, coverage, scaled)


def _verdict(years: dict[int, _Year], year: int, limit: Limit) -> tuple[bool | None, float, int]:
    """Whether it complies; the average over years that decides; and the years in that."""
    standard = limit.standard
    period = [years[past] for past in range(year - standard.years + 1, year + 1) if past in years]

    def is_complete(one: _Year) -> bool:
        return one.coverage >= standard.coverage

    # More readings could only add exceedances, so a gap never excuses those that were measured.
    only_grows = standard.allowed is not None or standard.rank is not None
    counted = [
        one
        for one in period
        if is_complete(one) or (only_grows and _exceeds(_figure(one, standard), standard))
    ]
    if not any(one is years[year] for one in counted) and standard.fewest_years == 1:
        return None, math.nan, 0
    figures = [_figure(one, standard) for one in counted]
    if not figures:
        return None, math.nan, 0
    average = round(sum(figures) / len(figures), 9)
    if _exceeds(sum(figures) / max(len(figures), standard.fewest_years), standard):
        return False, average, len(figures)
    decided = len(figures) >= standard.fewest_years and all(map(is_complete, counted))
    return True if decided else None, average, len(figures)


def _figure(year: _Year, standard: Standard) -> float:
    if standard.allowed is not None:
        return year.scaled
    if standard.truncates and not math.isnan(year.value):
        return math.floor(round(year.value / standard.step, 6)) * standard.step
    return year.value


def _exceeds(figure: float, standard: Standard) -> bool:
    if standard.allowed is None:
        return round(figure, 9) >= standard.cutoff
    # Expected exceedances are rounded to one decimal.
    return figure >= standard.allowed + 0.05 if standard.scheduled else figure > standard.allowed
