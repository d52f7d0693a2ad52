"""The bounds of regions, for people. `table` has the columns of regions.csv."""

import pandas as pd

from . import measured_words
from .numbers import format_bounds, format_probability
from .page import Table

MEANING = (
    "For each region: the probability that the ambient concentration exceeds the limit somewhere "
    "inside it. Under the model, the true probability lies between the bounds. A large region has "
    "many chances, so this can be high although it is low at every single place."
)


def ranking(table: pd.DataFrame, threshold: float, limit: str, *, fitted: bool) -> Table:
    rows = _ranked(table, threshold)
    simulated = rows["cell_km"].notna().any()
    headers = ["Region", *measured_words.HEADERS, f"Above {limit} somewhere"]
    if simulated:
        headers.append("Simulated estimate")
    cells = []
    for row in rows.to_dict("records"):
        bounds = format_bounds(row["lower"], row["upper"], fitted=fitted)
        cells.append([row["region"], *measured_words.cells(row), bounds])
        if simulated:
            on_cells = "" if pd.isna(row["cell_km"]) else f" on {row['cell_km']:g} km cells"
            cells[-1].append(format_probability(row["estimate"], fitted=fitted) + on_cells)
    return Table(headers, cells, numeric=range(1, len(headers)))


def headline(table: pd.DataFrame, threshold: float, limit: str, *, fitted: bool) -> str:
    rows = _ranked(table, threshold)
    top = rows.iloc[0]
    chance = format_bounds(top["lower"], top["upper"], fitted=fitted)
    where = f"the air exceeds {limit} somewhere in {top['region']}"
    if len(rows) == 1:
        return f"The probability that {where} is {chance}."
    return f"Of the {len(rows)} regions, it is likeliest that {where}: {chance}."


def _ranked(table: pd.DataFrame, threshold: float) -> pd.DataFrame:
    rows = table[table["threshold"] == threshold]
    return rows.sort_values("estimate", ascending=False, kind="stable")
