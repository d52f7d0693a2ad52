"""What `regional_maximum` returns for a period."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ...core.arrays import Floats
from ...core.maximum.bounds import Bounds
from ...data.regions import Regions
from ...data.stations import listing
from ...errors import InputError
from ...io.csv_output import write_csv
from ...report import measured_words, period_words
from ...report.page import Block, Paragraph, Picture, Section, Table
from ...report.plain_text import plain_table
from ..canvas import Canvas
from ..measured import measured_first
from ..region_bounds import RegionBounds, rounded
from ..result import Run, StudyResult, Writers, choose_threshold
from ..study import Study
from ..study_report import day_figure, limit_words, readings_sentence, study_page, subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIDES = ("lower", "upper", "estimate")
_MOST_PLOTS = 4


@dataclass(frozen=True, eq=False)
class RegionPeriod:
    daily: Floats  # (lower, upper and estimate; thresholds; days)
    any_day: Floats  # (the same three; thresholds)
    cell_km: float | None

    def as_bounds(self) -> Bounds:
        lower, upper, estimate = self.any_day
        none = np.full(len(lower), np.nan)
        return Bounds(lower, upper, estimate, none, none, none, none, none[None], self.cell_km)


@dataclass(frozen=True, eq=False)
class Period:
    regions: Regions
    thresholds: tuple[float, ...]
    dates: pd.DatetimeIndex  # those with readings
    missing: int
    found: list[RegionPeriod | None]  # per region, None where it has no geometry
    measured: pd.DataFrame  # over the whole period
    measured_by_day: list[pd.DataFrame]


@dataclass(frozen=True, eq=False)
class _PeriodBounds(RegionBounds):
    period: Period

    @cached_property
    def table(self) -> pd.DataFrame:
        period, table = self.period, super().table
        nothing = np.full((3, len(self.thresholds)), np.nan)
        sums = np.hstack([each.daily.sum(axis=2) if each else nothing for each in period.found])
        table["method"] = table["method"].replace("rice", "rice on each day")
        for side, values in zip(_SIDES, sums, strict=True):
            table[f"days_{side}"] = [rounded(value, side) for value in values]
        return table.assign(days_judged=len(period.dates), days_missing=period.missing)


class PeriodResult(StudyResult):
    """Each region's chance of exceeding on any day. `save` writes the tables and the report."""

    def __init__(self, run: Run, study: Study, period: Period, canvas: Canvas) -> None:
        super().__init__(run, study)
        self._period, self._canvas = period, canvas
        bounds = [each.as_bounds() if each else None for each in period.found]
        self._bounds = _PeriodBounds(
            period.regions, period.thresholds, bounds, period.measured, period
        )
        named = zip(period.regions.names, period.found, strict=True)
        self._daily = {name: each.daily for name, each in named if each is not None}

    @property
    def regions(self) -> GeoDataFrame:
        """The content of `regions.gpkg`: a row per region and threshold."""
        return self._bounds.layer(self._bounds.table)

    @property
    def days(self) -> pd.DataFrame:
        """The content of `region_days.csv`: a row per region, threshold and day."""
        keys = [list(self._daily), self._period.thresholds, self._period.dates]
        table = pd.MultiIndex.from_product(keys, names=["region", "threshold", "date"])
        sides = np.stack(list(self._daily.values()), axis=1).reshape(3, -1)
        columns = {s: [rounded(p, s) for p in each] for s, each in zip(_SIDES, sides, strict=True)}
        # Each day's rows are numbered by region and threshold, so sorting brings days together.
        measured = pd.concat(self._period.measured_by_day).sort_index(kind="stable")
        known = np.array([each is not None for each in self._period.found])
        measured = measured[known.repeat(len(measured) // len(known))]
        return measured_first(pd.DataFrame(columns, table).reset_index(), measured, "date")

    def plot(self, region: str | None = None, threshold: float | None = None) -> "Figure":
        """One region's bounds day by day; by default those of the region with most such days."""
        from ...report.period_figure import period_figure  # matplotlib is slow to import

        index = choose_threshold(threshold, self._period.thresholds)
        region = self._worst_first(index)[0] if region is None else str(region)
        if region not in self._daily:
            raise InputError(f"No region is called {region}. Choose from: {listing(self._daily)}.")
        limit = limit_words(self._study, self._period.thresholds[index])
        return period_figure(
            self._period.dates,
            *self._daily[region][:2, index],
            title=f"{region}: {subject(self._study)}",
            up=f"Above {limit} somewhere",
        )

    def _writers(self) -> Writers:
        return {
            **super()._writers(),
            **self._bounds.writers(self.regions, self._canvas),
            "region_days.csv": lambda path: write_csv(self.days, path),
        }

    def _summary(self) -> str:
        ties = bool(self._run.request.get("at_or_above"))
        sentence = readings_sentence(self._study, self._period.thresholds[0], ties)
        return "\n\n".join([sentence, *map(plain_table, self._rankings())])

    def _report(self) -> str:
        study, bounds, first = self._study, self._bounds, self._period.thresholds[0]
        fitted = self._fitted_model
        lead = [
            Paragraph(
                period_words.headline(bounds.table, each, limit_words(study, each), fitted=fitted)
            )
            for each in bounds.thresholds[:3]
        ]
        event = f"above {limit_words(study, first)} somewhere in the region on some day"
        raster = bounds.raster(self._canvas)
        figure = day_figure(study, first, raster, 1, bounds.regions, f"Upper bound: {event}")
        caption = f"An upper bound on the probability that the air is {event}."
        caption += " A station counts as over the limit if it was on any day."
        days: list[Block] = [
            Picture(self.plot(name), f"The bounds for {name} on each day.")
            for name in self._worst_first(0)[:_MOST_PLOTS]
        ]
        meaning = f"{period_words.meaning(study.model.day_to_day)} {measured_words.MEANING_OF_DAYS}"
        sections = [
            Section("Map", [Picture(figure, caption)]),
            Section("Regions", [Paragraph(meaning), *self._rankings()]),
            Section("Day by day", [*days, Paragraph("All regions are in region_days.csv.")]),
        ]
        return study_page("The maximum over a period", self._run, study, lead, sections)

    def _rankings(self) -> list[Table]:
        return [
            period_words.ranking(
                self._bounds.table, each, limit_words(self._study, each), fitted=self._fitted_model
            )
            for each in self._period.thresholds
        ]

    def _worst_first(self, threshold: int) -> list[str]:
        return sorted(self._daily, key=lambda name: -self._daily[name][2, threshold].sum())
