"""What `exposure` returns."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ...core.arrays import Floats
from ...data.coverage import outline
from ...data.raster import Raster, kept_above_zero
from ...data.regions import Regions
from ...io.csv_output import write_csv
from ...io.geopackage import write_geopackage
from ...io.rasters.tiled import TiledRaster
from ...io.styles import ZONES, outline_style, sign_style, zone_polygon_style, zone_style
from ...report import exposure_words as words
from ...report.page import Block, Paragraph, Picture, Section, Table
from ...report.plain_text import plain_table
from ..measured import measured_first
from ..region_bounds import beside
from ..result import (
    Run,
    StudyResult,
    Writers,
    choose_threshold,
    probability_raster_writers,
    raster_writer,
)
from ..study import Study
from ..study_report import day_figure, limit_words, study_page, subject
from .day import write_draws
from .ground import Ground
from .tally import QUANTILES, Tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STATISTICS = ("mean", *QUANTILES)
_MOST_MAPS = 4


@dataclass(frozen=True, eq=False)
class Findings:
    ground: Ground
    regions: Regions | None
    event: str  # with {} for the limit
    stations_above: pd.DataFrame  # by station, a column per threshold
    measured: pd.DataFrame  # from `Monitors`
    measured_meaning: str
    tallies: list[Tally]
    extrapolation: TiledRaster | None


class ExposureResult(StudyResult):
    """The land and the people above the limit. `save` writes the rasters and all the rest."""

    def __init__(self, run: Run, study: Study, findings: Findings) -> None:
        super().__init__(run, study)
        self._found, self._ground = findings, findings.ground
        self._thresholds: tuple[float, ...] = run.request["threshold"]

    @property
    def table(self) -> pd.DataFrame:
        """The content of `exposure.csv`: a row per region, threshold and quantity."""
        rows = [
            [row["region"], row["threshold"], name, *(row[f"{name}_{s}"] for s in _STATISTICS)]
            for row in self._by_region.to_dict("records")
            for name in self._ground.quantities
        ]
        table = pd.DataFrame(rows, columns=["region", "threshold", "quantity", *_STATISTICS])
        measured = self._found.measured
        repeated = measured.loc[measured.index.repeat(len(self._ground.quantities))]
        return measured_first(table, repeated, "quantity")

    @property
    def regions(self) -> GeoDataFrame | None:
        """The content of `regions.gpkg`: a row per region and threshold."""
        if self._found.regions is None:
            return None
        features = self._found.regions.features
        return beside(features.loc[features.index.repeat(len(self._thresholds))], self._by_region)

    @property
    def zones(self) -> GeoDataFrame:
        """The content of `zones.gpkg`: a row per threshold and zone that has cells."""
        grid, bands = self._ground.canvas.grid, self._excursion.values
        shapes = [outline(band == sign, grid) for band in bands for sign in ZONES]
        zones = GeoDataFrame(pd.concat(self._zones, ignore_index=True), geometry=shapes)
        return zones[~zones.is_empty].reset_index(drop=True).set_crs(grid.crs)

    def plot(self, threshold: float | None = None) -> "Figure":
        """The map of sure zones for one of the thresholds, by default the first."""
        band = choose_threshold(threshold, self._thresholds)
        confidence = 100 * self._run.request["confidence"]
        legend = f"Where the air is {self._event(band)}, with {confidence:g}% confidence"
        return self._figure(self._excursion, band, legend, zones=True)

    @cached_property
    def _rows(self) -> pd.DataFrame:
        """Region by region and then for all together, a row per threshold."""
        ground, frames = self._ground, []
        for threshold, tally in zip(self._thresholds, self._found.tallies, strict=True):
            columns = {"region": [*ground.names, ""], "threshold": threshold}
            tables = (ground.totals, tally.means, *tally.quantiles, tally.reading_means)
            for index, name in enumerate(ground.quantities):
                for what, table in zip(
                    ("total", *_STATISTICS, "reading_mean"), tables, strict=True
                ):
                    columns[f"{name}_{what}"] = table[index]
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)

    @property
    def _by_region(self) -> pd.DataFrame:
        rows = self._rows.iloc[: -len(self._thresholds)]
        return measured_first(rows, self._found.measured, "threshold")

    @cached_property
    def _zones(self) -> list[pd.DataFrame]:
        frames, names = [], [name for name, _ in ZONES.values()]
        for threshold, tally in zip(self._thresholds, self._found.tallies, strict=True):
            inside = tally.zones.signs[:, None] == list(ZONES)
            amounts = zip(self._ground.quantities, self._ground.sums(inside)[:, -1], strict=True)
            held = [tally.zones.held_above, np.nan, tally.zones.held_below]
            columns = {"threshold": threshold, "zone": names, "sign": list(ZONES), **dict(amounts)}
            frames.append(pd.DataFrame({**columns, "held": np.where(inside.any(0), held, np.nan)}))
        return frames

    @property
    def _excursion(self) -> Raster:
        signs = [each.zones.signs for each in self._found.tallies]
        return replace(self._raster(signs, "surely {}", ""), categorical=True)

    @property
    def _chances(self) -> Raster:
        chances = [kept_above_zero(each.chances) for each in self._found.tallies]
        return self._raster(chances, "P(field {})", "probability")

    def _raster(self, values: list[Floats], name: str, unit: str) -> Raster:
        bands = self._ground.canvas.empty_bands(len(values))
        bands[:, self._ground.cells] = values
        names = (name.format(self._found.event.format(f"{t:.15g}")) for t in self._thresholds)
        return self._ground.canvas.raster(bands, tuple(names), unit)

    def _figure(self, raster: Raster, band: int, legend: str, *, zones: bool) -> "Figure":
        threshold, found = self._thresholds[band], self._found
        shown = (self._study, threshold, raster, band, found.regions, legend)
        return day_figure(*shown, above=found.stations_above[band], zones=zones)

    def _event(self, band: int) -> str:
        return self._found.event.format(limit_words(self._study, self._thresholds[band]))

    def _writers(self) -> Writers:
        request, found = self._run.request, self._found
        writers = super()._writers() | {
            "exposure.csv": lambda path: write_csv(self.table, path),
            "excursion.tif": raster_writer(self._excursion, zone_style()),
            "zones.gpkg": lambda path: _write_layer(self.zones, zone_polygon_style(), path),
            **probability_raster_writers({"field_exceedance.tif": self._chances}),
        }
        if found.regions is not None:
            writers["regions.gpkg"] = partial(_write_layer, self.regions, outline_style())
        if found.extrapolation is not None:
            writers["extrapolation.tif"] = raster_writer(found.extrapolation, sign_style())
        if request["save_draws"]:
            writers["draws.tif"] = partial(write_draws, self._study, self._ground, request)
        return writers

    def _answer(self, band: int) -> list[str]:
        quantities = self._ground.quantities
        whole = self._rows.iloc[len(self._by_region) + band].to_dict()
        where = "On the map" if self._found.regions is None else "In the regions together"
        return [
            words.headline(whole, quantities, self._event(band), where),
            words.zones_sentence(self._zones[band], self._run.request["confidence"]),
            words.by_monitors(whole, quantities),
        ]

    def _ranking(self, band: int) -> Table:
        rows = self._by_region.iloc[band :: len(self._thresholds)]
        return words.ranking(
            rows, self._ground.quantities, self._event(band), fitted=self._fitted_model
        )

    def _summary(self) -> str:
        lines = [f"{subject(self._study)}."]
        for band in range(len(self._thresholds)):
            lines += [*self._answer(band), ""]
            if self._found.regions is not None:
                lines += [plain_table(self._ranking(band)), ""]
        return "\n".join(lines).strip()

    def _report(self) -> str:
        bands, draws = range(len(self._thresholds)), self._run.record["options"]["draws"]
        lead = [Paragraph(" ".join(self._answer(band))) for band in bands]
        maps: list[Block] = []
        for band in bands[:_MOST_MAPS]:
            legend = f"Probability that the air is {self._event(band)}"
            checked = words.check_sentence(self._zones[band], draws)
            chances = self._figure(self._chances, band, legend, zones=False)
            maps.append(Picture(self.plot(self._thresholds[band]), f"The sure zones. {checked}"))
            maps.append(Picture(chances, f"{legend}, for each cell on its own."))
        meaning = f"{words.MEANING} {self._found.measured_meaning}"
        regions: list[Block] = [Paragraph(meaning), *map(self._ranking, bands)]
        sections = [Section("Land and people", regions), Section("Maps", maps)]
        return study_page("Exposure above the limit", self._run, self._study, lead, sections)


def _write_layer(layer: GeoDataFrame, style: str, path: Path) -> None:
    write_geopackage(layer, path, path.stem, style)
    path.with_suffix(".qml").write_text(style, encoding="utf-8")
