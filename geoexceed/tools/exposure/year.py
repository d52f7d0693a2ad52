"""Exceedance over a year or a period, on the same footing as `days`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.simulation.draws import Batch, field_samplers
from ...core.simulation.years import YearSampler, chance_and_share
from ...core.years.rule import Rule
from ...errors import InputError
from ...report import measured_words
from ...standards import STANDARDS
from ..days.methods import PLACE_DAYS_PER_UNIT, Spacetime, by_day, surfaces_by_day
from ..days.question import Question, read_question
from ..execution import run_units
from ..limit import read_for
from ..request import Request
from .station_years import station_years
from .tally import Judge


def yearly_question(request: Request) -> Question | None:
    """None if one day is asked about."""
    allowed, name = request["allowed"], request["standard"]
    if request["date"] is not None:
        if allowed is not None:
            raise InputError("--allowed is for a year, and --date names one day. Give one of them.")
        return None
    if allowed is None and not (request["from_"] or request["to"]):
        stations = read_for(replace(request, settled={}))
        if stations.observations["date"].nunique() <= 1:
            return None
        if name is None:
            raise InputError(
                f"{stations._name} holds many days. Say what to judge: one --date, the days above "
                "the threshold with --allowed N, the mean from --from to --to, or a --standard."
            )
    if request["save_draws"]:
        raise InputError("--save-draws saves maps of one day. Give a --date, or leave it out.")
    if name is not None and STANDARDS[name].statistic == "hour":
        raise InputError(
            f"{name} counts hours, and only days can be simulated. Judge one --date, or map the "
            "count with geoexceed days."
        )
    question = read_question(
        replace(request, values={**request.values, "counts": False, "method": None})
    )
    if question.prior:
        raise InputError("--model is a model of counts, and exposure needs one of readings.")
    return question if question.rule else replace(question, rule=Rule(question.cutoff))


class Year:
    """An `Event`."""

    measured_meaning = measured_words.MEANING_OF_YEARS

    def __init__(self, method: Spacetime, points: Floats) -> None:
        self._points, self._spread = points, method.judge.spread
        surfaces, days = surfaces_by_day(method), method.days
        fullest = int(np.argmax([len(day.values) for day in days]))
        self.posterior = method.study.conditioner.posterior(days[fullest], surfaces[fullest])
        self.words = _words(method.judge.rule, len(method.question.period.years))
        self.measured = station_years(method.question, method.judge.rule)
        outlooks, simulation = method.machinery

        def predict(block: Floats) -> Floats:
            covariates = by_day(surfaces, lambda day: day.at(block))
            both = (outlooks.at(block, covariates, noise=noise) for noise in (False, True))
            return np.vstack([chance_and_share(simulation, outlook) for outlook in both])

        blocks = np.array_split(points, len(points) * len(days) // PLACE_DAYS_PER_UNIT + 1)
        crew = method.question.request.crew
        found = np.hstack(list(run_units(predict, blocks, crew, "Simulating years")))
        self.chances, self._lasting, self.reading_chances = found[:1], found[1], found[2:3]

    def judges(self, count: int, seed: int) -> Iterator[tuple[Judge, list[Batch]]]:
        for day, batches in field_samplers(self.posterior, self._points, count, seed):
            year = YearSampler.of(day, self._points, self.chances[0], self._lasting, self._spread)
            yield partial(_broken, year), batches
            del day, year


def _broken(year: YearSampler, batch: Batch) -> list[Flags]:
    return [year.broken(batch)]


def _words(rule: Rule, years: int) -> str:
    if (days := rule.allowed_days) is None:
        return "above {} on average"
    if years > 1 and rule.rank:
        return f"above {{}} on the day of rank {rule.rank}, averaged over {years} years"
    return f"above {{}} on more than {days} day{'s' * (days != 1)}" + " a year" * (years > 1)
