"""Proposed sites and ranked stations, for people. `unit` is "km²" or "people"."""

import math

import pandas as pd
from geopandas import GeoDataFrame

from ..data.offline import offline
from .numbers import format_probability
from .page import Table

GAIN = (
    "A place is misclassified when the map puts it on one side of the limit and the air is on the "
    "other. Each site is the one that is expected to prevent most of that, given the sites before "
    "it. The gain is an average over all that the monitor might read. Access, power and the legal "
    "rules for siting are not considered."
)
LOSS = (
    "A station's loss is how much more would be misclassified if the map were made without it. "
    "Stations that stand in for each other each have a small loss, so do not add losses up, or "
    "close several stations on the strength of one ranking."
)


def now(misclassified: float, whole: float, unit: str, limit: str, days: int) -> str:
    when = f" on an average day of the {days:,} that were judged" * (days > 1)
    return (
        f"With the present stations, the map is expected to put {_amount(misclassified)} of "
        f"{_amount(whole)} {unit} on the wrong side of {limit}{when}."
    )


def gained(sites: pd.DataFrame, misclassified: float, unit: str) -> str:
    if sites.empty:
        return "No new monitor would change that."
    total, count = sites["gain"].sum(), len(sites)
    monitors = "One new monitor" if count == 1 else f"{count} new monitors"
    share = format_probability(total / misclassified)
    return f"{monitors} would cut that by {_amount(total)} {unit}, or {share}."


def most_needed(stations: pd.DataFrame, unit: str) -> str:
    first = stations.iloc[0]
    if not first["loss"] > 0:
        return "No single station decides any cell's side of the limit."
    return (
        f"The station that would be missed most is {first['station']}: without it, "
        f"{_amount(first['loss'])} {unit} more would be misclassified."
    )


def representativeness(tolerance: float, least: float, unit: str | None, days: int) -> str:
    floor = f", or within {least:.3g} {unit} if that is more" if least else ""
    return (
        f"A station represents the land where the mean concentration is within {tolerance:.0%} "
        f"of its own{floor}; representativeness.gpkg has the outlines. The rule is meant for a "
        f"year, and the means here are of {days:,} day{'s' * (days > 1)}. Its margins are not "
        "confirmed from a legal text."
    )


def sites_table(sites: GeoDataFrame, unit: str, *, named: bool) -> Table:
    with offline():
        places = sites.geometry.to_crs(4326)
    where = sites["id"] if named else [f"{point.y:.3f}, {point.x:.3f}" for point in places]
    columns = zip(sites["rank"], where, sites["gain"], sites["misclassified"], strict=True)
    return Table(
        ["Rank", "Candidate" if named else "Latitude, longitude", f"Gain ({unit})", "Still wrong"],
        [[str(rank), place, _amount(gain), _amount(left)] for rank, place, gain, left in columns],
        numeric=(2, 3),
    )


def stations_table(stations: pd.DataFrame, unit: str) -> Table:
    numbers = stations[["loss", "mean", "area_km2"]].to_numpy()
    rows = zip(stations["rank"], stations["station"], numbers, strict=True)
    return Table(
        ["Rank", "Station", f"Loss ({unit})", "Mean", "Represents (km²)"],
        [[str(rank), station, *map(_amount, own)] for rank, station, own in rows],
        numeric=(2, 3, 4),
    )


def _amount(value: float) -> str:
    """To three significant digits."""
    if math.isnan(value):
        return "–"
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"
