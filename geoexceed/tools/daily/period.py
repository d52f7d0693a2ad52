"""A period's readings and the method that maps them; and the places that it is asked about."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...data.stations import listing
from ...progress import warn
from ..request import Request
from ..study import Network, Study
from .calendar import Calendar
from .methods import Method
from .two_step import TwoStepMethod


@dataclass(frozen=True, eq=False)
class Period:
    request: Request
    network: Network
    calendar: Calendar
    method: Method
    study: Study | None  # where the method or the regions need a model

    @property
    def two_step(self) -> TwoStepMethod | None:
        return self.method if isinstance(self.method, TwoStepMethod) else None

    @cached_property
    def mapped_days(self) -> list[int]:
        return np.flatnonzero(self.method.mapped).tolist()

    @cached_property
    def covariate_ranges(self) -> Floats:
        if self.study and not self.two_step:
            return self.study.covariate_ranges
        own = self.network.readings[self.network.covariates.columns].to_numpy(float)
        return np.array([own.min(axis=0), own.max(axis=0)])

    @cached_property
    def days_table(self) -> pd.DataFrame:
        columns = {
            "date": self.calendar.dates,
            "stations": self.calendar.stations_by_day(self.network.readings),
            "status": np.where(self.method.mapped, "mapped", "too few stations"),
        }
        if self.two_step:
            columns["bandwidth"] = self.two_step.core.curves.windows.bandwidths
        return pd.DataFrame(columns)

    @property
    def skipped(self) -> list[str]:
        return [self.calendar.names[day] for day in np.flatnonzero(~self.method.mapped)]

    def check_days(self) -> None:
        """Now, since the maps are only made when they are saved."""
        for raster in filter(None, self.network.covariates.rasters.values()):
            raster.check_days([self.calendar.number(day) for day in self.mapped_days])
        if skipped := self.skipped:
            warn(
                f"Too few stations on {listing(skipped, most=8)}. Such days are left empty, and "
                "out of the summaries; days.csv lists them."
            )


@dataclass(frozen=True, eq=False)
class Places:
    """Cells or points, whose covariates are read as the days go by."""

    period: Period
    points: Floats
    first_covariates: Floats  # (m, covariates), on the first mapped day
    _recent: dict[int, Floats] = field(default_factory=dict)

    def covariates_on(self, days: Sequence[int]) -> dict[int, Floats]:
        """NaN where a day's band has no value."""
        found = {day: self._recent[day] for day in days if day in self._recent}
        found |= self._read([day for day in days if day not in found])
        self._recent.clear()
        self._recent.update(found)
        return found

    def _read(self, days: list[int]) -> dict[int, Floats]:
        covariates = self.period.network.covariates
        numbers = [self.period.calendar.number(day) for day in days]
        dated = [(c, r) for c, r in enumerate(covariates.rasters.values()) if r and r.bands]
        if not dated:
            return dict.fromkeys(days, self.first_covariates)
        found = {day: self.first_covariates.copy() for day in days}
        for column, raster in dated:
            surfaces = raster.surfaces(numbers, covariates.plane)
            for values, surface in zip(found.values(), surfaces, strict=True):
                known = surface.covers(self.points)
                values[:, column] = np.where(known, surface.at(self.points), np.nan)
        return found
