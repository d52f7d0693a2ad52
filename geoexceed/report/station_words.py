"""Sentences and tables about stations and their compliance."""

from dataclasses import replace

import pandas as pd

from ..data.stations import Stations, has_places
from ..standards import DAILY_STATISTICS, Standard
from .page import Block, Paragraph, Table

OUTLIERS = (
    "These values are far from what the other stations, or the days around them, lead one to "
    "expect. They may be faults or real local events, and are kept."
)


def subject(stations: Stations) -> str:
    """Such as "PM10, daily mean, in µg/m³"."""
    statistic = DAILY_STATISTICS.get(stations._statistic or "", stations._statistic)
    parts = [stations.pollutant, statistic, stations.unit and f"in {stations.unit}"]
    return ", ".join(filter(None, parts))


def overview(stations: Stations, days: pd.DataFrame) -> str:
    dates = days["date"].dropna()
    period = f", from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}" if len(dates) else ""
    counts = f"{_count(len(days), 'value')} at {_count(len(stations.sites), 'station')}"
    return f"{subject(stations)}: {counts}{period}."


def reading(stations: Stations) -> list[str]:
    log = stations._log
    columns = "; ".join(f"{column} as {role}" for role, column in log.columns.items())
    return [
        f"Rows read: {log.rows_read:,}. Used: {log.rows_used:,}.",
        *(f"Left out, {reason}: {count:,}." for reason, count in log.dropped.items()),
        f"Columns: {columns}.",
        *log.notes,
        *["There are no coordinates. A map needs them, or --sites."] * (not has_places(stations)),
    ]


def verdicts(table: pd.DataFrame, standard: Standard) -> str:
    needs = f" (that takes {standard.fewest_years} years)" * (standard.fewest_years > 1)
    complies = table["complies"]
    return (
        f"Of {_count(len(table), 'station-year')}: {int(complies.sum()):,} in compliance, "
        f"{int((~complies).sum()):,} in breach, {int(complies.isna().sum()):,} with too few "
        f"readings to decide{needs}."
    )


def how_judged(standard: Standard) -> str:
    words = (
        f"A year can comply only with {standard.coverage:.0%} of its values. Breaches come first. "
        "Exceptional events and natural sources are not deducted."
    )
    if standard.statistic in ("hour", "year"):
        words += " Every valid hour counts here, also on days that have too few for a daily value."
    if standard.years > 1:
        words += f" The verdict is on the average of the {standard.years} years up to each year."
    return words


def compliance(table: pd.DataFrame, standard: Standard) -> Table:
    """Breaches first, the worst at the top."""
    order = table["complies"].astype("Float64").fillna(0.5)
    table = table.assign(order=order).sort_values(["order", "value"], ascending=[True, False])
    columns = {
        "Station": table["station"],
        "Year": table["year"].astype(str),
        f"{_deciding(standard)} ({standard.unit})": map(_number, table["value"]),
    }
    if standard.statistic != "year":
        unit = "Hours" if standard.statistic == "hour" else "Days"
        columns[f"{unit} above"] = map(_number, table["exceedances"])
    if standard.years > 1:
        columns["Average"] = map(_number, table["average"])
    # Rounded down, so that 89.9% does not read as enough.
    columns["Coverage"] = (f"{int(share * 100 + 1e-9)}%" for share in table["coverage"])
    columns["Complies"] = table["order"].map({0: "no", 0.5: "undecided", 1: "yes"})
    return Table(
        list(columns), list(zip(*columns.values(), strict=True)), range(1, len(columns) - 1)
    )


def outliers(table: pd.DataFrame) -> Table:
    table = table.loc[(table["value"] - table["expected"]).abs().sort_values().index[::-1]]
    days = table["date"].dt.strftime("%Y-%m-%d").fillna("–")
    numbers = (map(_number, table[name]) for name in ("value", "expected"))
    rows = list(zip(table["station"], days, *numbers, strict=True))
    return Table(["Station", "Day", "Value", "Expected"], rows, (2, 3))


def stations(summary: pd.DataFrame) -> Table:
    days = (summary[name].fillna("–") for name in ("first_day", "last_day"))
    numbers = (map(_number, summary[name]) for name in ("days", "mean_value", "max_value"))
    rows = sorted(zip(summary.index, *days, *numbers, strict=True))
    return Table(["Station", "First", "Last", "Days", "Mean", "Highest"], rows, (3, 4, 5))


def shortened(table: Table, file: str | None, most: int = 200) -> list[Block]:
    if len(table.rows) <= most:
        return [table]
    rest = f"These are {most} of {len(table.rows):,} rows{f'; all are in {file}' if file else ''}."
    return [replace(table, rows=table.rows[:most]), Paragraph(rest)]


def _deciding(standard: Standard) -> str:
    if standard.statistic == "year":
        return "Annual mean"
    if standard.percentile:
        return f"{standard.percentile}th percentile"
    rank = standard.deciding_rank
    return {1: "Highest", 2: "2nd highest"}.get(rank, f"{rank}th highest")


def _number(value: float) -> str:
    if pd.isna(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
