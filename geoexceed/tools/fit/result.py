"""What `fit` returns."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from ...core import diagnostics
from ...core.arrays import Floats
from ...core.model import Day, Interval
from ...core.posterior import Conditioner
from ...data.stations import listing
from ...errors import InputError
from ...io.geopackage import write_geopackage
from ...io.run_record import write_json
from ...report import fit_words as words
from ...report.model_words import describe_model, skill_sentence
from ...report.page import Paragraph, Picture, Section
from ...report.plain_text import plain_table
from ..covariates import PLACE
from ..result import Run, StudyResult, Writers
from ..study import Study
from ..study_report import study_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Checks:
    daily: diagnostics.Pairs
    lasting: diagnostics.Pairs | None
    errors: diagnostics.Errors

    @classmethod
    def of(cls, conditioner: Conditioner, all_days: Sequence[Day]) -> "Checks | None":
        if not (days := diagnostics.days_to_check(conditioner, all_days)):
            return None
        return cls(
            diagnostics.daily_pairs(conditioner, days),
            diagnostics.lasting_pairs(conditioner),
            diagnostics.held_out_errors(conditioner, days),
        )


class FitResult(StudyResult):
    """A fitted model, which any tool takes as `model=`. `save` writes it, with a report."""

    def __init__(self, run: Run, study: Study, checks: Checks | None) -> None:
        super().__init__(run, study)
        self._checks, self._covariance = checks, study.model.members[0].covariance
        bent = (
            self._covariance.regional.deformation or self._covariance.regional.anisotropy.ratio != 1
        )
        self._bent = bool(bent) and len(self._places) > 1

    @property
    def parameters(self) -> pd.DataFrame:
        """A row per estimated parameter: its value, and the ends of its 90% interval."""
        rows = [astuple(each) for each in self._intervals]
        return pd.DataFrame(rows, columns=["name", "value", "low", "high"]).set_index("name")

    @property
    def deformed_grid(self) -> GeoDataFrame | None:
        """The content of `deformed_grid.gpkg`, if the model has anisotropy or a deformation."""
        if not self._bent:
            return None
        centre, lines = self._places.mean(axis=0), diagnostics.grid_lines(self._places)
        moved = [diagnostics.in_stationary_plane(self._covariance, each, centre) for each in lines]
        runs = ["east" if np.ptp(line[:, 0]) else "north" for line in lines]
        shapes = self._study.network.plane.from_km([shapely.LineString(each) for each in moved])
        return GeoDataFrame({"runs": runs}, geometry=shapes)

    def plot(self, figure: str = "variogram") -> "Figure":
        """One of variogram, basis, deformation, correlation and errors, if the model has it."""
        figures = self._figures()
        if figure not in figures:
            raise InputError(
                f"This model has no figure called {figure}. It has: {listing(figures) or 'none'}."
            )
        return figures[figure]()

    @property
    def _intervals(self) -> tuple[Interval, ...]:
        return self._study.model.basis.parameters if self._study.model.basis else ()

    @property
    def _places(self) -> Floats:
        return np.unique(self._study.network.readings[PLACE].to_numpy(), axis=0)

    def _figures(self) -> dict[str, Callable[[], "Figure"]]:
        from ...report import fit_figures as draw  # matplotlib is slow to import

        checks, sites, covariance = self._checks, self._study.model.sites, self._covariance
        figures: dict[str, Callable[[], Figure]] = {}
        if checks:
            parts = {"The day's own part" if checks.lasting else "Readings": checks.daily}
            parts |= {"The lasting part": checks.lasting} if checks.lasting else {}
            figures["variogram"] = lambda: draw.variogram_figure(parts)
            figures["errors"] = lambda: draw.errors_figure(checks.errors)
        if sites and sites.seasons.size:
            figures["basis"] = lambda: draw.basis_figure(sites)
        if self._bent:
            figures["deformation"] = lambda: draw.deformation_figure(self._places, covariance)
        if self._bent and checks and sites:  # a pair's correlation needs a series
            figures["correlation"] = lambda: draw.correlation_figure(checks.daily, covariance)
        return figures

    def _writers(self) -> Writers:
        writers: Writers = {"model.json": lambda path: write_json(path, self.model)}
        if (grid := self.deformed_grid) is not None:
            writers["deformed_grid.gpkg"] = lambda path: write_geopackage(grid, path, "grid")
        return writers

    def _summary(self) -> str:
        study = self._study
        skill = skill_sentence(study.skill, study.network.stations.unit)
        lines = [describe_model(study.model)[0], words.structure(study.model), skill]
        if self._intervals:
            lines += ["", plain_table(words.parameters(self._intervals), most_rows=30)]
        return "\n".join(lines)

    def _report(self) -> str:
        model, figures = self._study.model, self._figures()

        def pictures(*names: str) -> list[Picture]:
            return [Picture(figures[n](), words.CAPTIONS[n]) for n in names if n in figures]

        table = (words.parameters(self._intervals), words.meanings(self._intervals))
        sections = [
            Section("How readings differ with distance", pictures("variogram")),
            Section("Parameters", table if self._intervals else ()),
            Section("Seasonal patterns", pictures("basis")),
            Section("Direction and deformation", pictures("deformation", "correlation")),
            Section("Errors at held-out stations", pictures("errors")),
        ]
        lead = [Paragraph(f"{describe_model(model)[0]} {words.structure(model)}")]
        return study_page("The fitted model", self._run, self._study, lead, sections)
