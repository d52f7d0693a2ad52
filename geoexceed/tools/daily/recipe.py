"""From the options to a result that can map every day."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ... import capacity
from ...errors import InputError
from ...io.regions import read_regions
from ...specs.daily import DAILY
from ..canvas import plan_canvas, wants_grid
from ..declared import declared
from ..limit import check_one_day
from ..modelling import LOCAL_OPTIONS
from ..request import Request
from ..result import Run, run_of, run_of_readings
from ..study import Network, read_network, read_places, study_of
from .calendar import Calendar
from .maps import DailyMaps
from .methods import FieldMethod, Method
from .period import Period
from .result import DailyResult
from .tables import points_table, regions_table
from .two_step import TwoStepMethod, check_options

_OF_MODELS = ("model", "transform", "background", *LOCAL_OPTIONS)


@declared(DAILY)
def daily_exceedance(request: Request) -> DailyResult:
    check_options(request)
    network = read_network(request)
    check_one_day(request, network.stations)
    regions = request["regions"]
    if regions is not None:
        regions = read_regions(regions, request["region_name"])
    points = read_places(request, network)
    canvas = plan_canvas(request, network, regions) if wants_grid(request) else None

    thresholds = len(request["threshold"])
    calendar = Calendar.of(network, thresholds, (request["from_"], request["to"]))
    places = max(0 if points is None else len(points), len(regions.names) if regions else 0)
    capacity.RESULT_ROWS.check(places * len(calendar) * thresholds, "The table of results")
    if canvas and request["bootstrap"]:
        sums = len(canvas.all_mapped()) * thresholds * request["bootstrap"]
        capacity.BOOTSTRAP_SUMS.check(sums, "The bootstrap")

    period, model = _period_of(network, calendar, request)
    period.check_days()
    maps = None if canvas is None else DailyMaps.on(canvas, period)
    table = None if points is None else points_table(period, points)
    bounds = regions_table(period, model, regions) if regions and model else None

    files = [*(regions.files if regions else ()), *(canvas.files if canvas else ())]
    files += [] if points is None else points.attrs["files"]
    run = _run_of(period, tuple(files), canvas.as_options() if canvas else {})
    return DailyResult(run, period, maps, table, regions, bounds)


def _period_of(
    network: Network, calendar: Calendar, request: Request
) -> tuple[Period, FieldMethod | None]:
    """Bounds in regions come from the model, whatever method makes the maps."""
    two_step = model = None
    if request["method"] != "field":
        two_step = TwoStepMethod.of(network, calendar, request)
        if request["bootstrap"]:
            two_step = two_step.with_bootstrap(request)
    if two_step is None or request["regions"] is not None:
        model = FieldMethod.of(study_of(network, request), calendar, request)
    elif idle := [
        p.flag for p in request.tool.parameters if p.name in _OF_MODELS and request[p.name]
    ]:
        raise InputError(
            f"--method {request['method']} uses no model of concentrations, so {idle[0]} would "
            "do nothing. Leave out one of them."
        )
    method: Method | None = two_step or model
    assert method is not None
    return Period(request, network, calendar, method, model.study if model else None), model


def _run_of(period: Period, files: tuple[Path, ...], chosen: dict[str, Any]) -> Run:
    request, network, dates = period.request, period.network, period.calendar.names
    if period.study:
        run = run_of(request, period.study, files)
    else:
        run = run_of_readings(request, network.stations, (*network.covariates.files, *files))
    chosen |= {"from": dates[0], "to": dates[-1], "projection": network.plane.crs.to_string()}
    chosen |= period.two_step.as_options() if period.two_step else {}
    record = {
        "options": run.record["options"] | chosen,
        "rows": run.record["rows"] | {"on_the_day": len(network.readings)},
        "days": {"mapped": len(period.mapped_days), "too_few_stations": period.skipped},
    }
    return replace(run, record={**run.record, **record})
