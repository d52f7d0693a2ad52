"""What `regional_maximum` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ...core.arrays import Floats
from ...core.maximum.bounds import Bounds
from ...core.maximum.curve import Curve
from ...data.raster import Raster
from ...data.stations import listing
from ...errors import InputError
from ...io.csv_output import write_csv
from ...report import measured_words, region_words
from ...report.numbers import format_bracket, format_reading
from ...report.page import Block, Paragraph, Picture, Section, Table
from ...report.plain_text import plain_table
from ..canvas import Canvas
from ..measured import measured_first
from ..region_bounds import RegionBounds, rounded
from ..result import Run, StudyResult, Writers, probability_raster_writers
from ..study import Study
from ..study_report import day_figure, limit_words, readings_sentence, study_page, subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUANTILES = {"median": 0.5, "p95": 0.95}
_MOST_PLOTS = 6


@dataclass(frozen=True, eq=False)
class Distribution:
    """Of one region's maximum."""

    bounds: Bounds  # at the thresholds
    curve: Curve
    chance_per_cell: Floats


class MaximumResult(StudyResult):
    """The distribution of each region's maximum. `save` writes the tables, rasters and report."""

    def __init__(
        self,
        run: Run,
        study: Study,
        bounds: RegionBounds,
        found: list[Distribution | None],
        canvas: Canvas,
        location: Raster,
    ) -> None:
        super().__init__(run, study)
        self._bounds, self._canvas, self._location = bounds, canvas, location
        named = zip(bounds.regions.names, found, strict=True)
        self._curves = {name: each.curve for name, each in named if each is not None}
        rows = [_quantile_row(name, self._curves.get(name)) for name in bounds.regions.names]
        self._quantiles = pd.DataFrame(rows)

    @property
    def regions(self) -> GeoDataFrame:
        """The content of `regions.gpkg`: a row per region and threshold, with the quantiles."""
        return self._bounds.layer(
            self._bounds.table.merge(self._quantiles, on="region", how="left")
        )

    @property
    def curve(self) -> pd.DataFrame:
        """The content of `maximum_curve.csv`."""
        frames = [_curve_rows(name, curve) for name, curve in self._curves.items()]
        return pd.concat(frames, ignore_index=True)

    def plot(self, region: str | None = None) -> "Figure":
        """One region's curve; by default that of the region with the highest median."""
        from ...report.curve_figure import curve_figure  # matplotlib is slow to import

        region = self._ranked()["region"].iloc[0] if region is None else str(region)
        if region not in self._curves:
            raise InputError(f"No region is called {region}. Choose from: {listing(self._curves)}.")
        unit = self._study.network.stations.unit
        return curve_figure(
            self._curves[region],
            title=f"{region}: {subject(self._study)}",
            across="Concentration" + (f" ({unit})" if unit else ""),
            up="Probability that it is exceeded somewhere",
            marks=self._bounds.thresholds,
        )

    def _writers(self) -> Writers:
        return {
            **super()._writers(),
            **self._bounds.writers(self.regions, self._canvas),
            **probability_raster_writers({"maximum_location.tif": self._location}, band=2),
            "maximum_curve.csv": lambda path: write_csv(self.curve, path),
            "maximum_quantiles.csv": lambda path: write_csv(self._quantile_rows(), path),
        }

    def _summary(self) -> str:
        ties = bool(self._run.request.get("at_or_above"))
        sentence = readings_sentence(self._study, self._bounds.thresholds[0], ties)
        tables = [*self._rankings(), self._quantile_table()]
        return "\n\n".join([sentence, *(plain_table(table) for table in tables)])

    def _report(self) -> str:
        study, bounds, fitted = self._study, self._bounds, self._fitted_model
        lead = [
            Paragraph(
                region_words.headline(bounds.table, each, limit_words(study, each), fitted=fitted)
            )
            for each in bounds.thresholds[:3]
        ]
        curves: list[Block] = [
            Picture(self.plot(name), f"The maximum in {name}, on a linear and a logarithmic scale.")
            for name in self._ranked()["region"][:_MOST_PLOTS]
        ]
        if len(self._curves) > _MOST_PLOTS:
            curves.append(Paragraph("The curves of all regions are in maximum_curve.csv."))
        legend = "Where each region's maximum probably lies"
        where = day_figure(study, bounds.thresholds[0], self._location, 1, bounds.regions, legend)
        caption = (
            "The cells above 50% hold a region's maximum half of the time, and those above 10% "
            "nine times in ten. This says where to look, not how bad it is."
        )
        meaning = f"{region_words.MEANING} {measured_words.MEANING}"
        sections = [
            Section("Regions", [Paragraph(meaning), *self._rankings()]),
            Section("How high the maximum is", [self._quantile_table(), *curves]),
            Section("Where it lies", [Picture(where, caption)]),
        ]
        return study_page("The maximum in each region", self._run, study, lead, sections)

    def _rankings(self) -> list[Table]:
        return [
            region_words.ranking(
                self._bounds.table, each, limit_words(self._study, each), fitted=self._fitted_model
            )
            for each in self._bounds.thresholds
        ]

    def _quantile_rows(self) -> pd.DataFrame:
        """They have no threshold for a station to be above."""
        measured = self._bounds.measured.iloc[:: len(self._bounds.thresholds)]
        return measured_first(self._quantiles, measured.drop(columns="stations_above"), "region")

    def _ranked(self) -> pd.DataFrame:
        known = self._quantile_rows()[self._quantiles["region"].isin(list(self._curves))]
        return known.sort_values("median", ascending=False, kind="stable")

    def _quantile_table(self) -> Table:
        rows = [
            [
                row["region"],
                format_reading(row["measured_max"]),
                *(format_bracket(row[f"{q}_lower"], row[f"{q}_upper"]) for q in QUANTILES),
            ]
            for _, row in self._ranked().iterrows()
        ]
        headers = ["Region", "Highest reading", "Median of the maximum", "95th percentile"]
        return Table(headers, rows, numeric=(1, 2, 3))


def _quantile_row(name: str, curve: Curve | None) -> dict[str, float | str]:
    row: dict[str, float | str] = {"region": name}
    for label, probability in QUANTILES.items():
        found = curve.crossing(1 - probability, rising=False) if curve else None
        for suffix, end in (("", "value"), ("_lower", "lower"), ("_upper", "upper")):
            row[label + suffix] = rounded(getattr(found, end, np.nan), end)
    return row


def _curve_rows(name: str, curve: Curve) -> pd.DataFrame:
    bounds = curve.bounds
    columns = {column: getattr(bounds, column) for column in ("lower", "upper", "estimate")}
    columns |= {
        "members_low": bounds.members.min(axis=0),
        "members_high": bounds.members.max(axis=0),
    }
    numbers = {key: [rounded(value, key) for value in values] for key, values in columns.items()}
    return pd.DataFrame({"region": name, "threshold": curve.at, **numbers})
