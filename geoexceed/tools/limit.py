"""Where `--standard` becomes a threshold, for every tool."""

from ..data.limits import limit_for
from ..data.stations import Stations
from ..errors import InputError
from ..io.stations import read_counts, read_stations
from ..progress import warn
from ..specs import shared
from ..standards import STANDARDS
from .request import Request


def read_for(request: Request, *, needs_limit: bool = True) -> Stations:
    """The readings. From here on, the request's `threshold` and `at_or_above` hold the limit."""
    name, threshold = request.get("standard"), request.get("threshold")
    if name is not None and threshold is not None:
        raise InputError("--standard sets the limit, so --threshold cannot. Give one of them.")
    if needs_limit and name is None and threshold is None:
        raise InputError(
            "--threshold is missing. Give the limit in the unit of the readings, or name one "
            "with --standard, such as eu-pm10-day."
        )
    options = request.select(shared.READING)
    if isinstance(request["stations"], Stations) and request.get("at") is not None:
        options["input_crs"] = None  # it is meant for the points
    if request.get("counts"):
        return read_counts(request["stations"], **options)
    stations = read_stations(request["stations"], standard=name, **options)
    if name is not None:
        limit = limit_for(STANDARDS[name], stations)
        request.settled.update(threshold=(limit.cutoff,), at_or_above=True, limit=limit)
    return stations


def check_one_day(request: Request, stations: Stations) -> None:
    """For a tool that judges one day: a limit on years or hours needs other words, or data."""
    if request.get("standard") is None:
        return
    standard = STANDARDS[request["standard"]]
    if standard.statistic == "hour":
        warn(
            f"{standard.name} limits hours, so each reading is a day's highest hour, and the "
            "results are about at least one hour of the day exceeding."
        )
    elif standard.statistic == "year":
        if stations.observations["date"].notna().any():
            command, period = request.tool.command, request.get("from_") or request.get("to")
            fault = "one day cannot be judged by it"
            if period or (command in ("daily", "siting") and not request.get("date")):
                fault = f"{command} judges each day by itself"
            means = (
                f"Or give {'map' if command == 'daily' else command} annual means without dates"
                f"{', and no --from or --to' if period else ''}"
            )
            raise InputError(
                f"{stations._name}: {standard.name} limits the annual mean, and {fault}. geoexceed "
                f"days maps the chance that a year breaks it. {means}: geoexceed stations with "
                "this standard writes them to compliance.csv, to be read with --keep year=YYYY "
                "and --sites stations.gpkg."
            )
        warn(f"{stations._name}: the values have no dates, and are taken as annual means.")
