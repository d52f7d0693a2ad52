"""What is to be predicted in a validation, and which stations are hidden together."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.held_out import Grouping, by_place, in_blocks
from ...core.model import Day
from ...core.scores import Forecast
from ...errors import InputError
from ...progress import report_progress
from .. import modelling
from ..covariates import PLACE
from ..request import Request
from ..study import Network, Study

_FEWEST_PLACES = 3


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
        parts = []
        for done, day in enumerate(self.days):
            report_progress(stage, done / len(self.days))
            parts.append(forecast(day) or Forecast.unknown(len(self.thresholds), len(day.values)))
        return Forecast.joined(parts)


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
