"""Judging a network and its candidates over days and members, within a budget of work."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.field import Field, Surfaces
from ...core.siting.choice import Choice, Places, Prospect, choose, thinned
from ...core.siting.survey import Survey, survey
from ...progress import report_progress
from ..covariates import day_numbers
from ..execution import Crew, run_units
from ..study import Study
from .ground import Ground

# Work is counted in pairs of places. These keep a run to seconds, and to a few hundred MB.
_SURVEY_PAIRS = 2e8  # cell and station
_KEPT_PAIRS = 1e7  # candidate and station
_CHOICE_PAIRS = 1e7  # cell and candidate
_FEWEST_CASES, _MOST_CASES, _MOST_PROSPECTS, _MOST_TARGETS = 30, 400, 100, 40_000


@dataclass(frozen=True, eq=False)
class Case:
    """One member of the model on one day."""

    day: int  # its position in the period
    member: int
    weight: float


@dataclass(frozen=True, eq=False)
class Plan:
    study: Study
    ground: Ground
    level: float  # the limit, on the model's scale

    @cached_property
    def cases(self) -> list[Case]:
        """Every member on every day. Where that is too many the members take turns, and then
        days are left out."""
        days, weights = len(self._days), self.study.conditioner.weights
        affordable = _SURVEY_PAIRS / (len(self.ground.cells) * self._most_readings)
        most = int(np.clip(affordable, _FEWEST_CASES, _MOST_CASES))
        if days * len(weights) <= most or days == 1:
            return [Case(d, k, w / days) for d in range(days) for k, w in enumerate(weights)]
        # Multiples of an irrational number spread evenly, and keep step with no weekly rhythm.
        kept = np.sort(np.argsort(np.arange(days) * (np.sqrt(5) - 1) / 2 % 1)[:most])
        members = np.searchsorted(np.cumsum(weights), np.arange(len(kept)) * np.sqrt(2) % 1)
        return [Case(int(d), int(k), 1 / len(kept)) for d, k in zip(kept, members, strict=True)]

    @property
    def days_used(self) -> list[pd.DataFrame]:
        return [self._days[day] for day in dict.fromkeys(case.day for case in self.cases)]

    def survey(self, stations: Floats, crew: Crew) -> tuple[Survey, Floats]:
        """The average over the cases, and what each adds to the misclassified mass."""

        def look(case: Case) -> Survey:
            return self._survey(self._field(case), stations) * case.weight

        if crew.cluster:
            self.study.network.covariates.keep([day_numbers(r)[0] for r in self.days_used])
        doubts, total = [], None
        for found in run_units(look, self.cases, crew, "Judging the network"):
            doubts.append(self.ground.masses @ found.wrong)
            total = found if total is None else total + found
        assert total is not None
        return total, np.array(doubts)

    def choose(
        self,
        points: Floats,
        covariates: Callable[[Surfaces], Floats],
        doubts: Floats,
        count: int,
        seed: int,
    ) -> Choice:
        """Among `points`, on a sample of cases and of cells that is drawn where the doubt is."""
        random, masses = np.random.default_rng(seed), self.ground.masses
        most = int(np.clip(_KEPT_PAIRS / (len(points) * self._most_readings), 8, _MOST_PROSPECTS))
        targets = min(_CHOICE_PAIRS / len(points), _MOST_TARGETS)
        kept, repeats = thinned(doubts, most, random)
        prospects: list[Prospect] = []
        for index, repeat in zip(kept, repeats, strict=True):
            report_progress("Preparing candidates", len(prospects) / len(kept))
            case, share = self.cases[index], doubts[index] * repeat / doubts.sum()
            field = self._field(case)
            wrong = self._survey(field, points[:0]).wrong
            cells, factors = thinned(masses * wrong, 1 + int(share * targets), random)
            centres = self.ground.centres[cells]
            prospects.append(
                Prospect(
                    field,
                    self.level,
                    Places(centres, field.surfaces.at(centres)),
                    masses[cells] * factors * repeat * case.weight,
                    Places(points, covariates(field.surfaces)),
                )
            )
        return choose(prospects, len(points), count)

    @cached_property
    def _days(self) -> list[pd.DataFrame]:
        return list(self.study.network.by_day())

    @property
    def _most_readings(self) -> int:
        return max(map(len, self._days))

    def _field(self, case: Case) -> Field:
        if case.day == 0:
            return self.study.posterior.fields[case.member]
        return self.study.posterior_given(self._days[case.day]).fields[case.member]

    def _survey(self, field: Field, stations: Floats) -> Survey:
        ground, transform = self.ground, self.study.model.transform
        cells = Places(ground.centres, field.surfaces.at(ground.centres))
        return survey(field, transform, self.level, cells, ground.masses, stations)
