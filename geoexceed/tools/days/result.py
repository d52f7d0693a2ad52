"""What `exceedance_days` returns."""

from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...data.raster import Raster
from ...data.stations import per_station
from ...io.csv_output import write_csv
from ...io.rasters.tiled import TiledRaster
from ...io.styles import concentration_style, sign_style
from ...report import days_words
from ...report.numbers import format_probability
from ...report.page import Block, Bullets, Paragraph, Picture, Section, Table
from ...report.plain_text import plain_table
from ..result import Run, StudyResult, Writers, probability_raster_writers, raster_writer
from ..study_report import day_figure
from .check import OTHER_STATIONS, Check
from .report import event_words, method_page, parameters_section, span_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS_LISTED = 200


@dataclass(frozen=True, eq=False)
class DaysRasters:
    count: Raster
    risk: Raster | None
    intensity: Raster | None
    extrapolation: TiledRaster | None


class DaysResult(StudyResult):
    """A year's counts of exceedances. `save` writes the rasters and all the rest."""

    def __init__(
        self, run: Run, check: Check, rasters: DaysRasters | None, points: pd.DataFrame | None
    ) -> None:
        super().__init__(run, check.method.study)
        self._check, self._rasters, self._points = check, rasters, points
        self._method, self._question = check.method, check.method.question

    @property
    def model(self) -> dict[str, Any]:
        """The content of `model.json`. Pass it as `model=` to use it again, or as a prior."""
        return deepcopy(self._run.record["model"])

    @property
    def points(self) -> pd.DataFrame | None:
        """The content of `points.csv`: a row per point."""
        return None if self._points is None else self._points.copy()

    @property
    def station_counts(self) -> pd.DataFrame:
        """The content of `station_counts.csv`: a row per station."""
        return self._check.table.copy()

    def plot(self) -> "Figure":
        """The map of the probability of noncompliance; without an allowance, of the count."""
        rasters = self._rasters
        if rasters is not None and rasters.risk is None:
            return self._count_map(rasters.count, 0, "Expected")
        return self._map(rasters.risk if rasters else None, 0, f"Probability of {self._breach()}")

    def _breach(self) -> str:
        rule, standard = self._question.rule, self._question.standard
        if rule is None or rule.allowed is None:
            return f"breaking {standard.name if standard else 'the limit'}"
        return f"more than {rule.allowed} {self._event()}"

    def _chance(self, probability: float) -> str:
        return format_probability(probability, fitted=self._fitted_model)

    def _event(self) -> str:
        return event_words(self._method)

    def _stations_over(self) -> np.ndarray:
        question, table = self._question, self._check.table
        if (rule := question.rule) and rule.allowed_days is None:
            days = per_station(question.network.readings).groupby("station", observed=True)
            return days["value"].mean().loc[question.tally.index].to_numpy() >= rule.cutoff
        return table["corrected"].to_numpy() > (rule.allowed_days if rule else 0)

    def _map(
        self, raster: Raster | None, band: int, legend: str, highest: int | None = None
    ) -> "Figure":
        over = pd.Series(self._stations_over(), self._question.tally.index)
        return day_figure(
            self._study, np.nan, raster, band, None, legend, above=over, highest=highest
        )

    def _count_map(self, raster: Raster, band: int, start: str) -> "Figure":
        highest = 4 * int(np.nanmax(raster.values[3 if band else 0]) // 4 + 1)
        return self._map(raster, band, f"{start} number of {self._event()}", highest)

    def _writers(self) -> Writers:
        writers, rasters = super()._writers(), self._rasters
        writers["station_counts.csv"] = lambda path: write_csv(self._check.table, path)
        if rasters is not None:
            style = concentration_style(0, float(np.nanmax(rasters.count.values[0])))
            writers["days.tif"] = raster_writer(rasters.count, style)
            if rasters.risk is not None:
                writers |= probability_raster_writers({"noncompliance.tif": rasters.risk})
            if rasters.intensity is not None:
                writers["intensity.tif"] = raster_writer(rasters.intensity, style)
            if rasters.extrapolation is not None:
                writers["extrapolation.tif"] = raster_writer(rasters.extrapolation, sign_style())
        if self._points is not None:
            writers["points.csv"] = lambda path: write_csv(self._points, path)
        return writers

    def _answer(self) -> list[str]:
        counts, rasters = self._check.table["corrected"].dropna(), self._rasters
        measured = self._check.table["observed"][counts.index] / len(self._question.period.years)
        corrected = ", corrected for missing days" * (not np.allclose(counts, measured))
        sentences = [
            f"The {len(counts)} stations had {counts.min():.0f} to {counts.max():.0f} "
            f"{self._event()} {span_words(self._question)}{corrected}."
        ]
        if brief := len(self._check.table) - len(counts):
            sentences.append(f"{brief} more measured too little of the period for such a count.")
        if rasters is not None:
            mean = rasters.count.values[0]
            sentences.append(
                f"On the map, by the {self._method.name} method, a monitor would expect "
                f"{np.nanmin(mean):.1f} to {np.nanmax(mean):.1f}."
            )
            if rasters.risk is not None:
                peak = self._chance(float(np.nanmax(rasters.risk.values)))
                sentences.append(f"The probability of {self._breach()} reaches {peak}.")
        scores = self._check.scores()
        own, plain = scores[self._method.name], scores[OTHER_STATIONS]
        return [*sentences, days_words.check_sentence(own, plain, self._question.unit)]

    def _summary(self) -> str:
        table = [] if self._points is None else ["", plain_table(self._points_table(self._points))]
        return "\n".join([*self._answer(), *table])

    def _report(self) -> str:
        from ...report.days_figures import held_out_figure

        maps, rasters, check = [], self._rasters, self._check
        if rasters is not None:
            if rasters.risk is not None:
                caption = f"For a monitor here, the probability of {self._breach()}."
                maps.append(Picture(self.plot(), caption))
            for band, start, caption in (
                (0, "Expected", "The mean of the count that a monitor here would have had."),
                (1, "Lowest plausible", "The lower end of the count's 90% interval."),
                (3, "Highest plausible", "The upper end of the count's 90% interval."),
            ):
                maps.append(Picture(self._count_map(rasters.count, band, start), caption))
        observed, unit = check.table["observed"].to_numpy(), self._question.unit
        figure = held_out_figure(observed, {self._method.name: check.held_out}, unit)
        held_out: list[Block] = [
            Picture(figure, days_words.HELD_OUT_CAPTION),
            days_words.score_table(check.scores()),
            Bullets(days_words.SCORE_MEANINGS),
        ]
        points = []
        if self._points is not None:
            points.append(self._points_table(self._points.iloc[:_MOST_POINTS_LISTED]))
        more = self._points is not None and len(self._points) > _MOST_POINTS_LISTED
        sections = [
            Section("Maps", maps),
            Section("Points", [*points, *[Paragraph("All rows are in points.csv.")] * more]),
            Section("Held-out stations", held_out),
            parameters_section(self._method),
        ]
        lead = [Paragraph(" ".join(self._answer()))]
        return method_page(f"Exceedance {unit}", self._run, self._method, lead, sections)

    def _points_table(self, points: pd.DataFrame) -> Table:
        return Table(
            ["Point", f"Expected {self._question.unit}", "90% interval", "Noncompliance"],
            [
                [id_, f"{mean:.1f}", f"{low:.4g} to {high:.4g}", self._chance(probability)]
                for id_, mean, low, _, high, probability in points.itertuples(index=False)
            ],
            numeric=(1, 2, 3),
        )
