"""From the options to the result."""

from collections.abc import Callable
from dataclasses import replace

from ...core import baselines
from ...core.held_out import can_hold_out, held_out
from ...core.model import Day
from ...core.scores import Forecast
from ...progress import warn
from ...specs.days import METHODS as COUNT_METHODS
from ...specs.validate import VALIDATE
from ...standards import STANDARDS
from ..daily.two_step import check_options
from ..daily.validation import two_step_forecast
from ..days.validation import CountValidationResult, validate_counts
from ..declared import declared
from ..request import Request
from ..result import run_of
from ..study import read_network, study_of
from .region_check import check_method_has_bounds, check_region_bounds
from .region_days import plan_region_days
from .result import ValidationResult
from .scores import Scorecard
from .trial import Trial, check_can_hold_out, plan_trial

# A method forecasts each of `Trial.rows` from the readings outside that row's group.
Method = Callable[[Trial], Forecast]


def _field(trial: Trial) -> Forecast:
    conditioner = trial.study.conditioner

    def on(day: Day) -> Forecast | None:
        if not can_hold_out(conditioner, day, trial.grouping):
            return None
        mixture = held_out(conditioner, day, trial.grouping)
        return Forecast.of(mixture, day.values, trial.thresholds, trial.at_or_above)

    return trial.day_by_day("Holding out stations", on)


def _baseline(predict: baselines.Baseline) -> Method:
    def method(trial: Trial) -> Forecast:
        def on(day: Day) -> Forecast | None:
            return predict(day, trial.grouping(day.stations), trial.thresholds, trial.at_or_above)

        return trial.day_by_day("Comparing with simpler methods", on)

    return method


METHODS: dict[str, Method] = {
    "field": _field,
    **dict.fromkeys(("indicator", "edf", "kernel"), two_step_forecast),
}
_BASELINES: dict[str, Method] = {
    "ordinary-kriging": _baseline(baselines.ordinary_kriging),
    "inverse-distance": _baseline(baselines.inverse_distance),
    "nearest-station": _baseline(baselines.nearest_station),
}


@declared(VALIDATE)
def validate(request: Request) -> ValidationResult | CountValidationResult:
    with_regions = request["regions"] is not None
    if with_regions:
        check_method_has_bounds(request)
    if request["counts"] or request["method"] in COUNT_METHODS:
        return validate_counts(request)
    check_options(request)
    needs_limit = with_regions or request["method"] != "field"
    network = read_network(request, needs_limit=needs_limit, all_days=True)
    if (name := request["standard"]) and STANDARDS[name].statistic == "year":
        warn(
            f"{name} limits the annual mean, but each reading is scored against its value. For "
            "daily readings, the scores say nothing of whether a year complies."
        )
    network = replace(network, observations=network.readings)
    check_can_hold_out(network, request["blocks"])
    region_days = plan_region_days(request, network) if with_regions else None
    trial = plan_trial(request, study_of(network, request))

    # The method that was asked for comes first, and the others stand beside it.
    methods = {name: METHODS[name] for name in (request["method"], "field")} | _BASELINES
    card = Scorecard.of(trial, {name: method(trial) for name, method in methods.items()})
    if region_days is None:
        return ValidationResult(run_of(request, trial.study), card)
    check = check_region_bounds(request, trial.study, region_days)
    return ValidationResult(run_of(request, trial.study, region_days.regions.files), card, check)
