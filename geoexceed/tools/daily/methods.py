"""What the daily maps ask of a method, and the field method's answer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.many_days import Footprint, ManyDays
from ...core.model import Day
from ...core.posterior import Conditioner, Posterior
from ...errors import ModelError
from .. import modelling
from ..request import Request
from ..study import Study
from .calendar import Calendar

_FEWEST_STATIONS = 3


class Batch(Protocol):
    """A method, made ready for a few days."""

    @property
    def covariate_days(self) -> Sequence[int]: ...

    def at(self, points: Floats, covariates: Mapping[int, Floats]) -> Iterator[Floats]:
        """Day after day, (thresholds, 1 + replicates, points) probabilities."""


class Method(Protocol):
    @property
    def mapped(self) -> Flags:
        """The days that have enough stations."""

    @property
    def replicates(self) -> int: ...

    @property
    def footprint(self) -> Footprint: ...

    def batch(self, days: Sequence[int]) -> Batch: ...


@dataclass(frozen=True, eq=False)
class FieldMethod:
    study: Study
    conditioner: Conditioner  # for the period as a whole
    request: Request
    days: dict[int, Day]  # those that are mapped
    mapped: Flags
    replicates = 0

    @classmethod
    def of(cls, study: Study, calendar: Calendar, request: Request) -> "FieldMethod":
        rows = modelling.usable_rows(study.model, study.network.readings)
        every = modelling.days_of(rows, study.network.covariates)
        # A given model may be meant for a network of one or two.
        places = [len(np.unique(day.stations, axis=0)) for day in every]
        fewest = min(_FEWEST_STATIONS, max(places))
        enough = [day for day, count in zip(every, places, strict=True) if count >= fewest]
        conditioner = study.conditioner.over(enough)
        usable = [day for day in enough if _tells_covariates_apart(conditioner, day)]
        if not usable:
            conditioner.parts(enough[0])  # raises, with the reason
        days = {(day.number or 0) - calendar.number(0): day for day in usable}
        return cls(study, conditioner, request, days, np.isin(np.arange(len(calendar)), list(days)))

    @property
    def footprint(self) -> Footprint:
        return Footprint.of(self.conditioner, list(self.days.values()))

    def posterior(self, day: int) -> Posterior:
        """With the day's covariates as surfaces."""
        own = self.days[day]
        return self.study.conditioner.posterior(own, self.study.network.covariates.on(own.number))

    def batch(self, days: Sequence[int]) -> Batch:
        posteriors = [self.conditioner.posterior(self.days[day]) for day in days]
        return _FieldBatch(days, ManyDays(posteriors), self.request)


@dataclass(frozen=True, eq=False)
class _FieldBatch:
    covariate_days: Sequence[int]
    together: ManyDays
    request: Request

    def at(self, points: Floats, covariates: Mapping[int, Floats]) -> Iterator[Floats]:
        limits, at_or_above = self.request["threshold"], self.request["at_or_above"]
        by_day = [covariates[day] for day in self.covariate_days]
        for _, reading in self.together.field_and_reading(points, by_day):
            yield np.array([[reading.exceeds(limit, at_or_above=at_or_above)] for limit in limits])


def _tells_covariates_apart(conditioner: Conditioner, day: Day) -> bool:
    if any(np.isinf(each.slope_sd) for each in conditioner.model.covariates):
        try:
            conditioner.parts(day)
        except ModelError:
            return False
    return True
