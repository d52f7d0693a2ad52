"""From the options to the result."""

from typing import Any

import pandas as pd

from ...data.compliance import compliance_table
from ...data.limits import limit_for
from ...io.stations import read_stations
from ...progress import report_progress
from ...specs.stations import STATIONS
from ...standards import standard_named
from ..declared import declared
from ..limit import read_for
from ..request import Request
from ..result import run_of_readings
from .result import StationsResult


def compliance(stations: Any, *, standard: str, **reading_options: Any) -> pd.DataFrame:
    """A row per station and year: `value`, `exceedances`, `coverage` and `complies`.

    `stations` is what `read_stations` returns, or what it takes, with its options. `complies`
    is missing where the readings are too few to decide. See docs/stations.md.
    """
    named = standard_named(standard)
    read = read_stations(stations, standard=standard, **reading_options)
    return compliance_table(read, limit_for(named, read))


@declared(STATIONS)
def inspect_stations(request: Request) -> StationsResult:
    report_progress("Reading", 0)
    stations = read_for(request, needs_limit=False)
    limit = request.get("limit")
    table = None if limit is None else compliance_table(stations, limit)
    return StationsResult(run_of_readings(request, stations), stations, table)
