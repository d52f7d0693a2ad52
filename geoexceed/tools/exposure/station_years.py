"""Each station's own statistic over the year or the period, and whether it is in breach."""

import datetime

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.years.rule import Rule
from ...data.compliance import compliance_table
from ...data.limits import limit_for
from ...data.stations import per_station
from ...standards import Standard
from ..covariates import day_numbers
from ..days.question import Question
from ..measured import Measurements


def station_years(question: Question, rule: Rule) -> Measurements:
    """As `stations` judges them, wherever it answers the same question."""
    own, standard = _by_rule(question, rule), question.standard
    if standard is None or question.request["allowed"] is not None:
        return own
    year = _calendar_year(question, standard)
    if year is None:
        return own
    stations = question.network.stations
    limit = limit_for(standard, stations)
    table = compliance_table(stations, limit).set_index("station")
    table = table[(table["year"] == year) & table.index.isin(own.values.index)]
    if standard.years == 1:
        values = table["value"] / limit.factor
    elif standard.allowed is None:
        values = (table["average"] / limit.factor).fillna(own.values)
    else:  # its average is of days, and no concentration
        values = own.values.loc[table.index]
    return Measurements(values, (~table["complies"]).fillna(False).astype(bool).to_frame(0))


def _calendar_year(question: Question, standard: Standard) -> int | None:
    """The last that is judged, if the period holds just the readings that bear on its verdict."""
    first, last = (
        datetime.date.fromordinal(int(day)).year for day in question.period.years[-1][[0, -1]]
    )
    years = question.network.stations.observations["date"].dt.year
    bearing = years.between(last - standard.years + 1, last).sum()
    return last if first == last and bearing == len(question.network.readings) else None


def _by_rule(question: Question, rule: Rule) -> Measurements:
    """By the days that they measured, with co-located instruments averaged."""
    rows, years = per_station(question.network.readings), question.period.years
    rows = rows.assign(year=np.searchsorted([year[-1] for year in years], day_numbers(rows)))
    series = {
        station: [each.to_numpy() for _, each in own.groupby("year")["value"]]
        for station, own in rows.groupby("station", observed=True)
    }
    values = pd.Series({station: _statistic(rule, own) for station, own in series.items()})
    above = pd.Series({station: bool(rule.breaks(own)) for station, own in series.items()})
    return Measurements(values, above.to_frame(0))


def _statistic(rule: Rule, years: list[Floats]) -> float:
    """The concentration that decides: the first day beyond those allowed, a rank, or the mean."""
    if rule.allowed is not None:
        return _ranked(np.concatenate(years), rule.allowed * len(years) + 1)
    each = [year.mean() if rule.rank is None else _ranked(year, rule.rank) for year in years]
    return round(float(np.mean(each)), 9)


def _ranked(values: Floats, rank: int) -> float:
    return float(np.sort(values)[-rank]) if rank <= len(values) else np.nan
