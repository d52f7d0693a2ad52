"""Exposed land and people, in sentences and tables."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from . import measured_words
from .numbers import format_share
from .page import Table

_NOUNS = {"area_km2": "km²", "population": "people"}
_HEADINGS = {"area_km2": "Area (km²)", "population": "People"}

MEANING = (
    "The field is judged: the concentration in the air, without an instrument's error. The means "
    "of regions add up; the ends of their intervals do not."
)


def amount(value: float) -> str:
    """To three significant digits, and no finer than hundredths."""
    if math.isnan(value):
        return "–"
    return f"{float(f'{value:.3g}'):,.{0 if value >= 10 or value < 0.005 else 2}f}"


def headline(row: Mapping[str, Any], quantities: tuple[str, ...], event: str, where: str) -> str:
    """`row` holds the columns of `regions.gpkg`."""
    parts = [
        f"{amount(row[f'{name}_mean'])} of {amount(row[f'{name}_total'])} {_NOUNS[name]} "
        f"(90% interval {_interval(row, name)})"
        for name in quantities
    ]
    return f"{where}, the air is expected to be {event} for {' and '.join(parts)}."


def by_monitors(row: Mapping[str, Any], quantities: tuple[str, ...]) -> str:
    parts = [f"{amount(row[f'{name}_reading_mean'])} {_NOUNS[name]}" for name in quantities]
    return f"Judged by what a monitor would read at each place, expect {' and '.join(parts)}."


def zones_sentence(zones: pd.DataFrame, confidence: float) -> str:
    above, undecided, below = map(amount, zones["area_km2"])
    return (
        f"{above} km² are surely above and {below} km² surely below, each zone as a whole with "
        f"{100 * confidence:g}% confidence; {undecided} km² are undecided."
    )


def check_sentence(zones: pd.DataFrame, draws: int) -> str:
    parts = [
        f"the zone {row.zone} was right in every cell in {row.held:.1%}"
        for row in zones.dropna(subset="held").itertuples()
    ]
    if not parts:
        return "No cell is sure."
    return f"Of {draws // 2:,} draws that had no part in choosing it, {', and '.join(parts)}."


def ranking(rows: pd.DataFrame, quantities: tuple[str, ...], event: str, *, fitted: bool) -> Table:
    """The most exposed first."""
    headers = [f"Region, {event}", *measured_words.HEADERS]
    for name in quantities:
        headers += [_HEADINGS[name], "90% interval", "Share"]
    cells = []
    ordered = rows.sort_values(f"{quantities[-1]}_mean", ascending=False, kind="stable")
    for row in ordered.to_dict("records"):
        cells.append([row["region"], *measured_words.cells(row)])
        for name in quantities:
            mean, total = row[f"{name}_mean"], row[f"{name}_total"]
            share = format_share(mean / total, fitted=fitted) if total > 0 else "–"
            cells[-1] += [amount(mean), _interval(row, name), share]
    return Table(headers, cells, numeric=range(1, len(headers)))


def _interval(row: Mapping[str, Any], name: str) -> str:
    low, high = amount(row[f"{name}_p05"]), amount(row[f"{name}_p95"])
    return low if low == high else f"{low} to {high}"
