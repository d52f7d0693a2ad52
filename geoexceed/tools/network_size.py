"""Which networks are kriged exactly, which by nearest neighbours, and which are refused."""

import pandas as pd

from .. import capacity
from ..core.fitting.choices import LONG_SERIES, Choices
from ..core.model import Model
from ..data.stations import Stations
from ..progress import warn
from .request import Request

_BY_NEIGHBOURS = ("map", "maximum", "fit", "validate", "daily")


def check_network_size(
    request: Request, stations: Stations, readings: pd.DataFrame, given: Model | Choices
) -> None:
    """`readings` are those that the tool is about. A fit sees all of `stations`."""
    seen = readings if isinstance(given, Model) else stations.observations
    capacity.READINGS.check(_fullest_day(seen), stations._name)
    if isinstance(given, Model):
        owner, sites = "The model", len(given.sites.places) if given.sites else 0
    else:
        lasts = seen["date"].nunique() >= LONG_SERIES
        owner, sites = stations._name, seen["station"].nunique() * lasts
    sizes = (
        (capacity.EXACT_READINGS, _fullest_day(readings), stations._name),
        (capacity.EXACT_SITES, sites, owner),
    )
    for ceiling, count, subject in sizes:
        if count <= ceiling.most:
            continue
        if task := _needs_exact_kriging(request):
            raise ceiling.error(f"{task} needs exact kriging. {subject}", f"{count:,}")
        warn(
            f"With {count:,} {ceiling.noun}, each place is kriged from the readings near it and "
            "from means of those farther away. That is close to exact kriging, which takes up to "
            f"{ceiling.most:,}; bounds for a region hold given its own set of readings and means."
        )
        return


def _fullest_day(readings: pd.DataFrame) -> int:
    return int(readings["date"].value_counts(dropna=False).max())


def _needs_exact_kriging(request: Request) -> str | None:
    command = request.tool.command
    if command not in _BY_NEIGHBOURS:
        return f"`{command}`"
    if command == "maximum" and (request["from_"] or request["to"]):
        return "`maximum` over a period"
    if request.get("method") not in (None, "field"):
        return f"--method {request['method']}"
    return next((f"--{name}" for name in ("radius", "blocks") if request.get(name)), None)
