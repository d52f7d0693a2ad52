"""What `days` is asked: which days, which rule, and the stations' own counts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.years.rule import Rule
from ...data.stations import readings_between
from ...errors import InputError
from ...io.count_model_file import CountPrior
from ...io.model_file import count_prior_in
from ...progress import warn
from ...specs.days import FOR_COUNTS, SPACETIME
from ...standards import STANDARDS, Standard
from ..covariates import day_numbers
from ..modelling import LOCAL_OPTIONS
from ..request import Request
from ..study import Network, read_network
from .period import Period, last_years, plan_period, warn_of_few_years
from .tally import tally_given, tally_series

_ANY_LEAP_YEAR = 2000  # for counts without dates


@dataclass(frozen=True, eq=False)
class Question:
    request: Request
    reading: Request  # the same, less what only a count model understands
    network: Network  # its readings are those of the period
    period: Period
    standard: Standard | None
    rule: Rule | None  # None if nothing says how many days are allowed
    cutoff: float  # a value at or above it exceeds; NaN for given counts
    tally: pd.DataFrame
    prior: CountPrior | None

    @property
    def hourly(self) -> bool:
        return self.standard is not None and self.standard.statistic == "hour"

    @property
    def unit(self) -> str:
        return "hours" if self.hourly else "days"

    @property
    def most(self) -> int:
        """The highest count that the period has room for."""
        return len(self.period.numbers) * (24 if self.hourly else 1)

    @property
    def no_series(self) -> str | None:
        """Why years cannot be simulated, if they cannot."""
        if self.request["counts"]:
            return "yearly counts hold no daily readings"
        return "the standard counts hours" if self.hourly else None

    @property
    def method(self) -> str:
        default = self.prior.method if self.prior else FOR_COUNTS if self.no_series else SPACETIME
        return self.request["method"] or default


def read_question(request: Request) -> Question:
    standard = STANDARDS[request["standard"]] if request["standard"] else None
    prior = None if request["model"] is None else count_prior_in(request["model"])
    changes = {"model": None} if prior else {}
    if request["counts"]:  # they have no unit or pollutant for a standard to check
        if request.get("threshold"):
            warn("--threshold is not used, since --counts are of a limit that was applied before.")
        changes |= dict.fromkeys(("standard", "threshold", "from_", "to", "date"))
    elif len(request["threshold"] or ()) > 1:
        raise InputError("Days are counted above one limit at a time. Give one --threshold.")
    reading = replace(request, values={**request.values, **changes})
    network = read_network(reading, needs_limit=not request["counts"], all_days=True)

    if request["counts"]:
        network, period = _given_years(network, request, standard)
        cutoff, per_day = np.nan, 24 if standard and standard.statistic == "hour" else 1
        tally = tally_given(network, period, per_day)
    else:
        network, period = _measured_years(network, request, standard)
        (cutoff,) = reading["threshold"]
        if not reading["at_or_above"]:
            cutoff += 1e-9 * abs(cutoff) or 1e-30
        tally = tally_series(network, _counted(network, standard), period, cutoff)
    rule = _rule(standard, cutoff, request.get("allowed"))
    question = Question(request, reading, network, period, standard, rule, cutoff, tally, prior)
    _check_method(question)
    return question


def _measured_years(
    network: Network, request: Request, standard: Standard | None
) -> tuple[Network, Period]:
    stations, numbers = network.stations, day_numbers(network.readings)
    if not numbers.all():
        remedy = "use geoexceed days with" if request.tool.command == "exposure" else "add"
        raise InputError(
            f"{stations._name}: the values have no dates. If they are yearly counts, {remedy} "
            "--counts. Otherwise name the column of dates with --time."
        )
    if stations._sample_days is not None:
        raise InputError(
            f"{stations._name}: each value is the mean of several days, so days cannot be "
            "counted. Give daily values, or map annual means with geoexceed map."
        )
    asked = request["from_"], request["to"]
    period = plan_period(np.unique(numbers), asked, standard, stations._name)
    rows = network.readings[np.isin(numbers, period.numbers)]
    return replace(network, observations=rows, readings=rows), period


def _given_years(
    network: Network, request: Request, standard: Standard | None
) -> tuple[Network, Period]:
    chosen = readings_between(network.stations, request["from_"], request["to"])
    rows, years = network.readings.loc[chosen.index], [_ANY_LEAP_YEAR]
    if rows["date"].notna().all():
        present = sorted(set(rows["date"].dt.year))
        years = last_years(present, present, standard, network.stations._name)
        rows = rows[rows["date"].dt.year.isin(years)]
    period = Period.of_years(years)
    warn_of_few_years(period, standard)
    return replace(network, observations=rows, readings=rows), period


def _counted(network: Network, standard: Standard | None) -> pd.DataFrame:
    if standard is None or standard.statistic != "hour":
        return network.readings
    if (hours := network.stations._hours) is None:
        raise InputError(
            f"{network.stations._name}: {standard.name} counts hours, which daily values cannot "
            "give. Give hourly values, or each station's number of hours with --counts."
        )
    return hours


def _rule(standard: Standard | None, cutoff: float, allowed: int | None) -> Rule | None:
    if allowed is None:
        return Rule.of(standard, cutoff) if standard else None
    if standard and standard.statistic == "year":
        raise InputError(f"{standard.name} limits the annual mean, so leave out --allowed.")
    return Rule(cutoff, allowed)


def _check_method(question: Question) -> None:
    method, rule, request = question.method, question.rule, question.request
    if method == SPACETIME:
        if why := question.no_series or (question.prior and "--model is a model of counts"):
            raise InputError(
                f"--method spacetime simulates daily readings, but {why}. Leave out --method, "
                f"or give --method {FOR_COUNTS}."
            )
    elif request.tool.command == "days":  # a validation runs every method, and judges no rule
        given = [name for name in ("transform", *LOCAL_OPTIONS) if request[name]]
        if given or question.reading["model"] is not None:
            option = f"--{given[0].replace('_', '-')}" if given else "This --model"
            raise InputError(
                f"{option} is for daily readings, and the {method} method models counts. "
                "Leave it out."
            )
        if rule and rule.allowed_days is None:
            raise InputError(
                f"{request['standard']} limits the annual mean, of which counts say too little. "
                "Give daily readings, and leave out --method."
            )
        if rule and rule.rank and len(question.period.years) > 1:
            warn(
                f"{request['standard']} averages a concentration over years. A model of counts "
                f"stands in for that by more than {rule.allowed_days} days a year on average; "
                "--method spacetime applies the rule itself."
            )
