"""What is to be predicted in a validation, and which stations are hidden together."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...capacity import EXACT_READINGS
from ...core.arrays import by_place
from ...core.held_out import Grouping, in_blocks
from ...core.model import Day
from ...core.scores import Forecast
from ...errors import InputError
from .. import modelling
from ..covariates import PLACE
from ..execution import run_units
from ..request import Request
from ..study import Network, Study

_FEWEST_PLACES = 3
_READINGS_PER_THREAD = 150  # small days mostly wait for the interpreter's lock
_BYTES_PER_PAIR = 32  # of a day's readings, while it is solved


@dataclass(frozen=True, eq=False)
class Trial:
    request: Request
    study: Study
    rows: pd.DataFrame  # the readings, in order of date
    days: list[Day]  # the same readings, in the same order
    grouping: Grouping

    @property
    def thresholds(self) -> tuple[float, ...]:
        return self.request["threshold"] or ()

    @property
    def at_or_above(self) -> bool:
        return self.request["at_or_above"]

    def day_by_day(self, stage: str, forecast: Callable[[Day], Forecast | None]) -> Forecast:
        """`forecast` returns None for a day with too few readings."""
        count, most = len(self.thresholds), max(len(day.values) for day in self.days)

        def on(day: Day) -> Forecast:
            return forecast(day) or Forecast.unknown(count, len(day.values))

        crew = self.request.crew.holding(_BYTES_PER_PAIR * min(most, EXACT_READINGS.most) ** 2)
        crew = crew.at_most(1 + most // _READINGS_PER_THREAD)
        return Forecast.joined(list(run_units(on, self.days, crew, stage)))


def check_can_hold_out(network: Network, blocks: int | None) -> None:
    name, count = network.stations._name, len(network.readings[PLACE].drop_duplicates())
    if count < _FEWEST_PLACES:
        raise InputError(
            f"{name} has readings at {count} place{'s' * (count > 1)}, and holding one out needs "
            f"{_FEWEST_PLACES}. Add stations."
        )
    if blocks and blocks > count:
        raise InputError(
            f"--blocks {blocks} needs {blocks} stations, and {name} has {count}. Give fewer blocks."
        )


def plan_trial(request: Request, study: Study) -> Trial:
    network = study.network
    grouping: Grouping = by_place
    rows = modelling.usable_rows(study.model, network.readings).sort_values("date", kind="stable")
    if request["blocks"]:
        grouping = in_blocks(np.unique(rows[PLACE].to_numpy(), axis=0), request["blocks"])
    return Trial(request, study, rows, modelling.days_of(rows, network.covariates), grouping)
