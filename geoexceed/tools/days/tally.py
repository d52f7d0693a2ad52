"""Each station's count of exceedances, from its readings or as given."""

import numpy as np
import pandas as pd

from ...data.stations import name_rows, per_station
from ...errors import InputError
from ..covariates import PLACE, day_numbers
from ..study import Network
from .period import Period

_FLOOR = 0.1  # of the average day's weight: a day on which no station exceeded still counts


def tally_series(
    network: Network, values: pd.DataFrame, period: Period, cutoff: float
) -> pd.DataFrame:
    """A row per station: `observed` among the `measured` days or hours of `values`, its `share`
    of the period, and its place and covariates.

    A day's share is not equal but follows how many stations exceeded on it. So a station that
    missed the smog season is corrected by more than one that missed the summer.
    """
    values = per_station(values)
    values = values[np.isin(day_numbers(values), period.numbers)]
    exceeds = values["value"] >= cutoff
    day = np.searchsorted(period.numbers, day_numbers(values))
    reports = np.bincount(day, minlength=len(period.numbers))
    rates = np.bincount(day, exceeds)[np.flatnonzero(reports)] / reports[reports > 0]
    weights = np.interp(period.numbers, period.numbers[reports > 0], rates)
    weights += _FLOOR * weights.mean() or 1
    per_day = 1 if values["date"].equals(values["date"].dt.normalize()) else 24
    columns = {"observed": exceeds, "measured": 1, "share": weights[day] / weights.sum() / per_day}
    sums = values[["station"]].assign(**columns).groupby("station", observed=True).sum()
    return _with_places(sums, network)


def tally_given(network: Network, period: Period, per_day: int) -> pd.DataFrame:
    """The same, from a row per station and year."""
    rows = network.readings
    dated = rows["date"].notna().all()
    days = 365 + rows["date"].dt.is_leap_year if dated else pd.Series(366, rows.index)
    counts, unit = rows["value"], "days" if per_day == 1 else "hours"
    repeated = rows.assign(year=rows["date"].dt.year).duplicated(["station", "year"], keep=False)
    if repeated.any():
        first = rows[repeated & (rows["station"] == rows["station"][repeated].iloc[0])]
        raise InputError(
            f"{name_rows(first)}: --counts takes one count per station and year, and here are "
            "several. Choose one with --keep, or leave out --counts if these are readings."
        )
    for wrong, problem in (
        (counts < 0, "negative"),
        (counts != counts.round(), "not a whole number"),
        (counts > days * per_day, f"more than the {unit} in a year"),
    ):
        if wrong.any():
            raise InputError(
                f"{name_rows(rows[wrong])}: the count {counts[wrong].iloc[0]:g} is {problem}. "
                "Correct it, empty the cell if it is missing, or name another column with --value."
            )
    columns = {"observed": counts, "measured": days * per_day, "share": 1 / len(period.years)}
    sums = rows[["station"]].assign(**columns).groupby("station", observed=True).sum()
    return _with_places(sums.astype({"observed": int}), network)


def _with_places(sums: pd.DataFrame, network: Network) -> pd.DataFrame:
    """A covariate that changes by day counts by its mean."""
    rows = network.readings.groupby("station", observed=True)
    places = rows[PLACE].first().join(rows[network.covariates.columns].mean())
    return sums.join(places, how="inner")
