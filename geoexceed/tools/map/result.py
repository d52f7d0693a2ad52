"""What `exceedance_map` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd
from geopandas import GeoDataFrame

from ...data.raster import Raster
from ...io.csv_output import write_csv
from ...io.rasters.tiled import TiledRaster
from ...io.styles import concentration_style, sign_style
from ...report import measured_words, region_words
from ...report.numbers import format_probability
from ...report.page import Block, Paragraph, Picture, Section, Table
from ...report.plain_text import plain_table
from ..canvas import Canvas
from ..region_bounds import RegionBounds
from ..result import (
    Run,
    StudyResult,
    Writers,
    choose_threshold,
    probability_raster_writers,
    raster_writer,
)
from ..study import Study
from ..study_report import day_figure, limit_words, readings_sentence, study_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MAPS = 6
_MOST_POINTS_LISTED = 200


@dataclass(frozen=True, eq=False)
class MapRasters:
    canvas: Canvas
    reading: TiledRaster
    field: TiledRaster
    concentration: TiledRaster
    nearby: Raster | None
    extrapolation: TiledRaster | None


class MapResult(StudyResult):
    """One day's probabilities of exceedance. `save` writes the rasters and all the rest."""

    def __init__(
        self,
        run: Run,
        study: Study,
        rasters: MapRasters | None,
        bounds: RegionBounds | None,
        points: pd.DataFrame | None,
    ) -> None:
        super().__init__(run, study)
        self._rasters, self._bounds, self._points = rasters, bounds, points
        self._thresholds: tuple[float, ...] = run.request["threshold"]

    @property
    def regions(self) -> GeoDataFrame | None:
        """The content of `regions.gpkg`: a row per region and threshold."""
        return None if self._bounds is None else self._bounds.layer(self._bounds.table)

    @property
    def points(self) -> pd.DataFrame | None:
        """The content of `points.csv`: a row per point and threshold."""
        return None if self._points is None else self._points.copy()

    def plot(self, threshold: float | None = None) -> "Figure":
        """The probability map for one of the thresholds, by default the first."""
        band = choose_threshold(threshold, self._thresholds)
        return day_figure(
            self._study,
            self._thresholds[band],
            self._rasters.reading if self._rasters else None,
            band,
            self._bounds.regions if self._bounds else None,
        )

    def _writers(self) -> Writers:
        writers, rasters = super()._writers(), self._rasters
        if rasters is not None:
            writers |= probability_raster_writers(
                {"exceedance.tif": rasters.reading, "field_exceedance.tif": rasters.field}
            )
            if rasters.nearby is not None:
                writers |= probability_raster_writers({"nearby_bounds.tif": rasters.nearby}, band=2)
            if rasters.extrapolation is not None:
                writers["extrapolation.tif"] = raster_writer(rasters.extrapolation, sign_style())
            style = concentration_style(*rasters.concentration.extremes(0))
            writers["concentration.tif"] = raster_writer(rasters.concentration, style)
        if self._bounds is not None:
            writers |= self._bounds.writers(self.regions, rasters.canvas if rasters else None)
        if self._points is not None:
            writers["points.csv"] = lambda path: write_csv(self._points, path)
        return writers

    def _summary(self) -> str:
        lines = []
        for threshold in self._thresholds:
            lines += self._answer(threshold, with_regions=False)
            if self._bounds is not None:
                lines += ["", plain_table(self._ranking(self._bounds, threshold)), ""]
        if self._points is not None:
            lines += ["", plain_table(self._points_table())]
        return "\n".join(lines).strip().replace("\n\n\n", "\n\n")

    def _answer(self, threshold: float, *, with_regions: bool) -> list[str]:
        limit = limit_words(self._study, threshold)
        sentences = [readings_sentence(self._study, threshold, self._run.request["at_or_above"])]
        if self._rasters is not None:
            _, peak = self._rasters.reading.extremes(self._thresholds.index(threshold))
            sentences.append(
                f"On the map, the probability of a reading above {limit} reaches "
                f"{format_probability(peak, fitted=self._fitted_model)}."
            )
        if with_regions and self._bounds is not None:
            sentences.append(
                region_words.headline(
                    self._bounds.table, threshold, limit, fitted=self._fitted_model
                )
            )
        return sentences

    def _report(self) -> str:
        lead = [Paragraph(" ".join(self._answer(t, with_regions=True))) for t in self._thresholds]
        caption = "The probability that a monitor here would read above {}."
        maps = [
            Picture(self.plot(each), caption.format(limit_words(self._study, each)))
            for each in (self._thresholds[:_MOST_MAPS] if self._rasters else ())
        ]
        if self._rasters is not None and self._rasters.nearby is not None:
            maps.append(self._nearby_picture(self._rasters.nearby))
        regions: list[Block] = []
        if self._bounds is not None:
            regions.append(Paragraph(f"{region_words.MEANING} {measured_words.MEANING}"))
            regions += [self._ranking(self._bounds, each) for each in self._thresholds]
        points: list[Block] = []
        if self._points is not None:
            points.append(self._points_table(_MOST_POINTS_LISTED))
            if len(self._points) > _MOST_POINTS_LISTED:
                points.append(Paragraph(f"All {len(self._points):,} rows are in points.csv."))
        sections = [Section("Map", maps), Section("Regions", regions), Section("Points", points)]
        return study_page("Probability of exceedance", self._run, self._study, lead, sections)

    def _ranking(self, bounds: RegionBounds, threshold: float) -> Table:
        limit = limit_words(self._study, threshold)
        return region_words.ranking(bounds.table, threshold, limit, fitted=self._fitted_model)

    def _nearby_picture(self, nearby: Raster) -> Picture:
        threshold, radius = self._thresholds[0], self._run.request["radius"]
        event = f"above {limit_words(self._study, threshold)} somewhere within {radius:g} km"
        regions = self._bounds.regions if self._bounds else None
        figure = day_figure(self._study, threshold, nearby, 1, regions, f"Upper bound: {event}")
        return Picture(figure, f"An upper bound on the probability that the air is {event}.")

    def _points_table(self, most: int | None = None) -> Table:
        rows = [] if self._points is None else self._points.iloc[:most].itertuples()
        return Table(
            ["Point", "Limit", "Reading above it", "Median", "90% interval"],
            [
                [
                    row.id,
                    f"{row.threshold:g}",
                    format_probability(row.probability, fitted=self._fitted_model),
                    f"{row.median:.4g}",
                    f"{row.p05:.3g} to {row.p95:.3g}",
                ]
                for row in rows
            ],
            numeric=(1, 2, 3, 4),
        )
