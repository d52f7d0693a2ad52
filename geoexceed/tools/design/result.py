"""What `design_standard` returns."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from ...core.maximum.curve import Crossing, Curve
from ...io.csv_output import write_csv
from ...io.geopackage import write_geopackage
from ...io.styles import outline_style
from ...report.numbers import format_bracket, format_probability
from ...report.page import Paragraph, Picture, Section
from ..region_bounds import rounded
from ..result import Run, StudyResult, Writers, choose_threshold
from ..study import Study
from ..study_report import limit_words, study_page, subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Area:
    station: str
    shape_km: shapely.Geometry
    words: str  # such as "within 20 km of A"
    correlation: float | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    threshold: float
    crossing: Crossing
    curve: Curve
    mean_factor: float = math.nan  # the factor on the transformed mean that does the same


class DesignResult(StudyResult):
    """The reading or the factor that meets the risk. `save` writes the tables and the report."""

    def __init__(self, run: Run, study: Study, area: Area, solutions: list[Solution]) -> None:
        super().__init__(run, study)
        self._area, self._solutions = area, solutions
        self._solve, self._risk = run.request["solve"], run.request["risk"]

    @property
    def design(self) -> pd.DataFrame:
        """The content of `design.csv`: a row per threshold."""
        return pd.DataFrame(
            {
                "solve": self._solve,
                "threshold": each.threshold,
                "risk": self._risk,
                "value": rounded(each.crossing.value, "value"),
                "value_lower": rounded(each.crossing.lower, "lower"),
                "value_upper": rounded(each.crossing.upper, "upper"),
                "mean_factor": rounded(each.mean_factor, "value"),
                "station": self._area.station,
            }
            for each in self._solutions
        )

    @property
    def curve(self) -> pd.DataFrame:
        """The content of `design_curve.csv`."""
        return pd.DataFrame(
            {
                "solve": self._solve,
                "threshold": each.threshold,
                "value": value,
                **{
                    column: rounded(getattr(each.curve.bounds, column)[index], column)
                    for column in ("lower", "upper", "estimate")
                },
            }
            for each in self._solutions
            for index, value in enumerate(each.curve.at)
        )

    def plot(self, threshold: float | None = None) -> "Figure":
        """The risk against the reading or the factor, by default for the first threshold."""
        from ...report.curve_figure import curve_figure  # matplotlib is slow to import

        thresholds = [each.threshold for each in self._solutions]
        solution = self._solutions[choose_threshold(threshold, thresholds)]
        by_reading = self._solve == "reading"
        return curve_figure(
            solution.curve,
            title=subject(self._study),
            across=f"Reading at {self._area.station}" if by_reading else "Factor on concentrations",
            up=f"Probability of exceeding {limit_words(self._study, solution.threshold)}",
            marks=[solution.crossing.value],
            target=self._risk,
        )

    def _writers(self) -> Writers:
        return {
            **super()._writers(),
            "design.csv": lambda path: write_csv(self.design, path),
            "design_curve.csv": lambda path: write_csv(self.curve, path),
            "design_area.gpkg": self._write_area,
        }

    def _write_area(self, path: Path) -> None:
        plane, shape = self._study.network.plane, self._area.shape_km
        layer = GeoDataFrame({"station": [self._area.station]}, geometry=plane.from_km([shape]))
        style = outline_style() if shapely.get_dimensions(shape) == 2 else None
        write_geopackage(layer, path, "design_area", style)

    def _summary(self) -> str:
        return "\n".join(self._answer(each) for each in self._solutions)

    def _answer(self, solution: Solution) -> str:
        found = solution.crossing
        goal = (
            f"The probability of exceeding {limit_words(self._study, solution.threshold)} anywhere "
            f"{self._area.words} stays below {format_probability(self._risk)}"
        )
        bracket = f"(numerically {format_bracket(found.lower, found.upper)})"
        if self._solve == "reading":
            reading = limit_words(self._study, float(f"{found.value:.3g}"))
            return f"{goal} while {self._area.station} reads at most {reading} {bracket}."
        change = f"a cut of {1 - found.value:.1%}" if found.value < 1 else "so no cut is needed"
        text = (
            f"{goal} if all concentrations are multiplied by {found.value:.3g} {bracket}, {change}."
        )
        if not math.isnan(solution.mean_factor):
            text += (
                f" Holding the readings and scaling the transformed mean instead, as Åberg and "
                f"Guttorp do, takes a factor of {solution.mean_factor:.3g}."
            )
        return text

    def _report(self) -> str:
        caption = "The risk, on a linear and a logarithmic scale. The dashed lines mark the answer."
        pictures = [Picture(self.plot(each.threshold), caption) for each in self._solutions]
        lead = [Paragraph(self._answer(each)) for each in self._solutions]
        sections = [Section("The risk", pictures)]
        return study_page("Designing a standard", self._run, self._study, lead, sections)
