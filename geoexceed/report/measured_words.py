"""What the monitors inside a region measured, for people. A `row` is of any table of regions."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .numbers import format_reading

HEADERS = ("Stations", "Of them above", "Highest")
_START = "First comes what the monitors inside measured: how many stations there are, how many"
MEANING = f"{_START} of them read above the limit, and the highest reading."
MEANING_OF_DAYS = (
    f"{_START} of them read above the limit on at least one day, and the highest reading."
)
MEANING_OF_YEARS = (
    f"{_START} of them are in breach by their own readings, and the highest of their deciding "
    "values: the mean, or the highest day after those that are allowed. A station with too few "
    "readings for a standard's verdict is not counted as in breach."
)


def cells(row: Mapping[str, Any]) -> list[str]:
    """To go under `HEADERS`."""
    if pd.isna(row["stations"]):
        return ["–"] * len(HEADERS)
    return [
        f"{row['stations']:,}",
        f"{row['stations_above']:,}",
        format_reading(row["measured_max"]),
    ]


def sentence(row: Mapping[str, Any], region: str, limit: str) -> str:
    if pd.isna(row["stations"]):
        return f"No station measured in {region}."
    stations, above, highest = cells(row)
    return (
        f"In {region}, {above} of {stations} station{'s' * (row['stations'] > 1)} read above "
        f"{limit}; the highest reading was {highest}."
    )
