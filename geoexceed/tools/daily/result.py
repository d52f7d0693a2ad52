"""What `daily_exceedance` returns."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...data.regions import Regions
from ...errors import InputError
from ...io import run_record
from ...io.csv_output import write_csv
from ...io.model_file import model_as_json
from ...io.styles import sign_style
from ..result import Result, Run, Writers, choose_threshold, raster_writer
from . import report
from .maps import DailyMaps, Overview
from .period import Period
from .tables import RegionDays

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DailyResult(Result):
    """Every day's probabilities of exceedance. The maps are computed while `save` writes them."""

    def __init__(
        self,
        run: Run,
        period: Period,
        maps: DailyMaps | None,
        points: pd.DataFrame | None,
        regions: Regions | None,
        bounds: RegionDays | None,
    ) -> None:
        super().__init__(run)
        self._period, self._maps, self._points = period, maps, points
        self._regions, self._bounds = regions, bounds
        self._overview: Overview | None = None

    @property
    def days(self) -> pd.DataFrame:
        """The content of `days.csv`: a row per day."""
        return self._period.days_table.copy()

    @property
    def points(self) -> pd.DataFrame | None:
        """The content of `points.csv`: a row per day, point and threshold."""
        return None if self._points is None else self._points.copy()

    @property
    def regions(self) -> pd.DataFrame | None:
        """The content of `regions.csv`: a row per day, region and threshold."""
        return None if self._bounds is None else self._bounds.table.copy()

    @property
    def curves(self) -> pd.DataFrame | None:
        """The content of `station_curves.csv`, for indicator, edf and kernel."""
        return self._period.two_step.curves_table() if self._period.two_step else None

    @property
    def model(self) -> dict[str, Any] | None:
        """The content of `model.json`, where the method or the regions use a model."""
        return model_as_json(self._period.study.model) if self._period.study else None

    def plot(self, threshold: float | None = None) -> "Figure":
        """The map of the mean probability for one of the thresholds, by default the first."""
        band = choose_threshold(threshold, self._run.request["threshold"])
        if self._maps is None:
            raise InputError("There is no map to plot. Give a cell_size together with the points.")
        self._overview = self._overview or self._maps.compute(None)
        return report.mean_figure(self._maps, self._overview, band, self._regions)

    def _writers(self) -> Writers:
        writers: Writers = {}
        if maps := self._maps:

            def write_rasters(path: Path) -> None:
                self._overview = maps.compute(path.parent)

            writers["exceedance.tif"] = write_rasters
            if maps.extrapolation is not None:
                writers["extrapolation.tif"] = raster_writer(maps.extrapolation, sign_style())
        tables = {"days.csv": self.days, "station_curves.csv": self.curves}
        for name, table in (
            tables | {"points.csv": self._points, "regions.csv": self.regions}
        ).items():
            if table is not None:
                writers[name] = partial(write_csv, table)
        if self._period.study and self._period.study.fitted:
            writers["model.json"] = lambda path: run_record.write_json(path, self.model)
        return writers

    def _summary(self) -> str:
        return report.summary(self._period, self._overview, self._bounds)

    def _report(self) -> str:
        sections = report.point_sections(self._period, self._points)
        if self._bounds is not None:
            sections = report.region_sections(self._period, self._bounds) + sections
        if self._maps:
            self._overview = self._overview or self._maps.compute(None)
            sections = report.map_sections(self._maps, self._overview, self._regions) + sections
        return report.page(self._run, self._period, self._overview, sections)
