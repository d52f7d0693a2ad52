"""The bounds of regions over a period, for people. `table` has the columns of regions.csv."""

import pandas as pd

from . import measured_words
from .numbers import format_bounds, format_bracket, format_probability
from .page import Table

_FEW_DAYS = 0.01


def meaning(day_to_day: float | None) -> str:
    link = "treats the days' errors as independent"
    if day_to_day:
        link = f"gives the errors of successive days a correlation of {day_to_day:.2f}"
    return (
        "For each region: the probability that the ambient concentration exceeds the limit "
        "somewhere inside it on at least one day, and the expected number of such days. The place "
        "may differ from day to day, so this is not the count of any one site. The bounds hold "
        f"however the days depend on each other. The estimate follows the model, which {link}."
    )


def ranking(table: pd.DataFrame, threshold: float, limit: str, *, fitted: bool) -> Table:
    cells = [
        [
            row["region"],
            *measured_words.cells(row),
            format_bounds(row["lower"], row["upper"], fitted=fitted),
            format_probability(row["estimate"], fitted=fitted),
            _days(row["days_lower"], row["days_upper"]),
        ]
        for row in _ranked(table, threshold).to_dict("records")
    ]
    headers = [
        "Region",
        *measured_words.HEADERS,
        f"Above {limit} on some day",
        "Estimate",
        "Expected days",
    ]
    return Table(headers, cells, numeric=range(1, len(headers)))


def headline(table: pd.DataFrame, threshold: float, limit: str, *, fitted: bool) -> str:
    rows = _ranked(table, threshold)
    top = rows.iloc[0]
    chance = format_bounds(top["lower"], top["upper"], fitted=fitted)
    most = f", the most of the {len(rows)} regions" * (len(rows) > 1)
    return (
        f"The air is expected to exceed {limit} somewhere in {top['region']} on "
        f"{_days(top['days_lower'], top['days_upper'])} of {top['days_judged']:,} days{most}. "
        f"The probability that it does on at least one is {chance}."
    )


def _days(lower: float, upper: float) -> str:
    if upper < _FEW_DAYS:
        return f"under {_FEW_DAYS}"
    return format_bracket(float("nan") if lower < _FEW_DAYS / 10 else lower, upper)


def _ranked(table: pd.DataFrame, threshold: float) -> pd.DataFrame:
    rows = table[table["threshold"] == threshold]
    return rows.sort_values("days_estimate", ascending=False, kind="stable")
