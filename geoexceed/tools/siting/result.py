"""What `suggest_sites` returns."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from geopandas import GeoDataFrame

from ...data.raster import Raster
from ...data.regions import Regions
from ...io.geopackage import write_geopackage
from ...io.rasters.tiled import TiledRaster
from ...io.styles import concentration_style, outline_style, point_style, ranked_style, sign_style
from ...report import siting_words
from ...report.page import Block, Paragraph, Picture, Section, Table
from ...report.plain_text import plain_table
from ..result import Run, StudyResult, Writers, raster_writer
from ..study import Study
from ..study_report import day_figure, limit_words, study_page, subject
from .ground import Ground
from .representativeness import TOLERANCE, least_tolerance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_STATIONS_LISTED = 150


@dataclass(frozen=True, eq=False)
class Advice:
    ground: Ground
    regions: Regions | None
    days: int  # on which the network was judged
    misclassified: float  # km² or people, on an average day
    sites: GeoDataFrame
    stations: GeoDataFrame
    areas: GeoDataFrame
    wrong: Raster
    extrapolation: TiledRaster | None


class SitingResult(StudyResult):
    """Proposed sites and the worth of each station. `save` writes the layers and the report."""

    def __init__(self, run: Run, study: Study, advice: Advice) -> None:
        super().__init__(run, study)
        self._advice, (self._threshold,) = advice, run.request["threshold"]
        self._unit = "people" if run.request["population"] else "km²"

    @property
    def sites(self) -> GeoDataFrame:
        """The content of `sites.gpkg`: the proposed points, best first."""
        return self._advice.sites.copy()

    @property
    def stations(self) -> GeoDataFrame:
        """The content of `station_ranking.gpkg`: the existing stations, most needed first."""
        return self._advice.stations.copy()

    @property
    def representativeness(self) -> GeoDataFrame:
        """The content of `representativeness.gpkg`: a row per station."""
        return self._advice.areas.copy()

    def plot(self) -> "Figure":
        """The proposed sites, over a map of where land or people are misclassified."""
        advice, doubt = self._advice, self._advice.wrong.values.copy()
        if self._unit == "people":
            doubt.flat[advice.ground.cells] *= advice.ground.masses
        shares = replace(advice.wrong, values=doubt / (np.nanmax(doubt) or 1))
        what = "People" if self._unit == "people" else "Land"
        legend, sites = f"{what} misclassified, against the worst cell", advice.sites.geometry
        return day_figure(
            self._study, self._threshold, shares, 0, advice.regions, legend, proposed=sites
        )

    def _writers(self) -> Writers:
        advice, writers = self._advice, super()._writers()
        for name, layer, style in (
            ("sites", advice.sites, ranked_style("rank")),
            ("station_ranking", advice.stations, point_style()),
            ("representativeness", advice.areas, outline_style()),
        ):
            writers[f"{name}.gpkg"] = partial(write_geopackage, layer, layer=name, style=style)
        style = concentration_style(0, float(np.nanmax(advice.wrong.values)))
        writers["misclassification.tif"] = raster_writer(advice.wrong, style)
        if advice.extrapolation is not None:
            writers["extrapolation.tif"] = raster_writer(advice.extrapolation, sign_style())
        return writers

    def _summary(self) -> str:
        sentences = "\n".join(self._answer())
        return f"{subject(self._study)}\n{sentences}\n\n{plain_table(self._sites_table())}"

    def _answer(self) -> list[str]:
        advice, limit = self._advice, limit_words(self._study, self._threshold)
        whole = float(advice.ground.masses.sum())
        return [
            siting_words.now(advice.misclassified, whole, self._unit, limit, advice.days),
            siting_words.gained(advice.sites, advice.misclassified, self._unit),
            siting_words.most_needed(advice.stations, self._unit),
        ]

    def _report(self) -> str:
        advice, stations = self._advice, self._study.network.stations
        caption = "The proposed sites, and where the present network leaves most doubt."
        if advice.days > 1:
            caption += " A station counts as over the limit if it was on any day."
        ranking: list[Block] = [
            Paragraph(siting_words.LOSS),
            Paragraph(
                siting_words.representativeness(
                    TOLERANCE, least_tolerance(stations), stations.unit, advice.days
                )
            ),
            siting_words.stations_table(
                advice.stations.assign(area_km2=advice.areas["area_km2"])[:_MOST_STATIONS_LISTED],
                self._unit,
            ),
        ]
        if len(advice.stations) > _MOST_STATIONS_LISTED:
            ranking.append(Paragraph(f"All {len(advice.stations):,} are in station_ranking.gpkg."))
        sections = [
            Section("Map", [Picture(self.plot(), caption)]),
            Section("Proposed sites", [Paragraph(siting_words.GAIN), self._sites_table()]),
            Section("Existing stations", ranking),
        ]
        lead = [Paragraph(" ".join(self._answer()))]
        return study_page("Where to put the next monitors", self._run, self._study, lead, sections)

    def _sites_table(self) -> Table:
        named = self._run.request["candidates"] is not None
        return siting_words.sites_table(self._advice.sites, self._unit, named=named)
