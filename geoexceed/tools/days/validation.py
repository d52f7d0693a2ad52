"""`validate` for the methods of `days`: each one's held-out counts, side by side."""

from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ...errors import InputError
from ...io.csv_output import write_csv
from ...io.geopackage import write_geopackage
from ...io.run_record import FORMAT, write_json
from ...io.styles import point_style
from ...report import days_words
from ...report.page import Block, Bullets, Paragraph, Picture, Section
from ...report.plain_text import plain_table
from ...specs.daily import TWO_STEP
from ...specs.days import METHODS, SPACETIME
from ..request import Request
from ..result import Run, StudyResult, Writers
from .check import OTHER_STATIONS, Check, run_of_method
from .methods import fit_method
from .question import read_question
from .report import event_words, method_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def validate_counts(request: Request) -> "CountValidationResult":
    if request["method"] == "field":  # the default, which --counts overrules
        request = replace(request, values={**request.values, "method": None})
    idle = [
        each.flag
        for each in request.tool.parameters
        if (each in TWO_STEP or each.name in ("blocks", "date"))
        and request[each.name] != each.default
    ]
    idle += [f"--method {request['method']}"] * (request["method"] not in (None, *METHODS))
    if idle:
        raise InputError(
            f"{idle[0]} is for daily predictions. Counts are checked over a period, one station "
            "at a time, so leave it out."
        )
    question = read_question(request)
    names = [name for name in METHODS if name != SPACETIME or not question.no_series]
    methods = [fit_method(question, name) for name in dict.fromkeys([question.method, *names])]
    checks = [Check(method, method.held_out()) for method in methods]
    return CountValidationResult(run_of_method(methods[0], (), {}), checks)


class CountValidationResult(StudyResult):
    """How held-out stations' counts were predicted. The method that was asked for comes first."""

    def __init__(self, run: Run, checks: list[Check]) -> None:
        super().__init__(run, checks[0].method.study)
        self._checks, self._method = checks, checks[0].method

    @property
    def model(self) -> dict[str, Any]:
        """The content of `model.json`."""
        return deepcopy(self._run.record["model"])

    @property
    def scores(self) -> dict[str, Any]:
        """The scores in `validation.json`, by method, all on the same stations."""
        tested = ~np.isnan(np.sum([check.held_out[0] for check in self._checks], axis=0))
        found = {name: own for check in self._checks for name, own in check.scores(tested).items()}
        found[OTHER_STATIONS] = found.pop(OTHER_STATIONS)  # last
        return found

    @property
    def predictions(self) -> pd.DataFrame:
        """The content of `validation.csv`: a row per method and station."""
        tables = {check.method.name: check.table for check in self._checks}
        return pd.concat(tables, names=["method"]).reset_index(0).reset_index(drop=True)

    @property
    def sites(self) -> GeoDataFrame:
        """The content of `validation_stations.gpkg`: the first method's rows."""
        table = self._checks[0].table
        places = self._study.network.stations.sites.geometry.loc[table["station"]]
        return GeoDataFrame(table.copy(), geometry=places.to_numpy(), crs=places.crs)

    def plot(self) -> "Figure":
        """Observed against predicted counts, for each method."""
        from ...report.days_figures import held_out_figure  # matplotlib is slow to import

        question = self._method.question
        methods = {check.method.name: check.held_out for check in self._checks}
        return held_out_figure(question.tally["observed"].to_numpy(), methods, question.unit)

    def _writers(self) -> Writers:
        content = {"format": FORMAT, "method": self._method.name, "scores": self.scores}
        return {
            **super()._writers(),
            "validation.csv": lambda path: write_csv(self.predictions, path),
            "validation.json": lambda path: write_json(path, content),
            "validation_stations.gpkg": lambda path: write_geopackage(
                self.sites, path, "stations", point_style()
            ),
        }

    def _headline(self) -> str:
        scores, method = self.scores, self._method
        best = min(scores, key=lambda name: scores[name]["interval_score"])
        own = days_words.check_sentence(
            scores[method.name], scores[OTHER_STATIONS], method.question.unit
        )
        event = event_words(method)
        return f"The {method.name} method, for {event}. {own} The best interval score is {best}'s."

    def _summary(self) -> str:
        return f"{self._headline()}\n\n{plain_table(days_words.score_table(self.scores))}"

    def _report(self) -> str:
        scores: list[Block] = [
            days_words.score_table(self.scores),
            Bullets(days_words.SCORE_MEANINGS),
        ]
        sections = [
            Section("Scores", scores),
            Section("Held-out stations", [Picture(self.plot(), days_words.HELD_OUT_CAPTION)]),
        ]
        lead = [Paragraph(self._headline())]
        return method_page("Validation of counts", self._run, self._method, lead, sections)
