"""A method's counts at held-out stations, and the record of its run."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Flags, Floats
from ...core.counts.distribution import SUMMARIES
from ...core.counts.scores import count_scores, from_other_stations
from ...io.count_model_file import count_model_as_json
from ...io.model_file import FORMAT, model_as_json
from ...progress import warn
from ...report.model_words import holds_too_few
from ..result import Run, run_of
from .methods import Bayesian, Method

OTHER_STATIONS = "other-stations"
_LEAST_MEASURED = 0.03  # of the period; sampling every twelfth day gives 0.08


@dataclass(frozen=True, eq=False)
class Check:
    method: Method
    held_out: Floats  # (4, stations); NaN where a station cannot be tested

    @cached_property
    def telling(self) -> Flags:
        """The stations with enough readings to stand for the period, or all if hardly any has."""
        question = self.method.question
        enough = question.tally["measured"].to_numpy() >= _LEAST_MEASURED * question.most
        return enough | (enough.sum() < 2)

    @cached_property
    def table(self) -> pd.DataFrame:
        """`corrected` is for a year, and the other counts are for the `measured` days."""
        question = self.method.question
        tally, years = question.tally, len(question.period.years)
        possible = tally["observed"] + question.most - tally["measured"]
        corrected = np.minimum(tally["observed"] / tally["share"], possible) / years
        table = tally[["measured", "observed"]].assign(corrected=corrected.round(6))
        table.loc[~self.telling, "corrected"] = np.nan
        if question.network.day is None:  # a count without a year says nothing of its days
            table["measured"] = np.nan
        return table.assign(**dict(zip(SUMMARIES, self.held_out, strict=True))).reset_index()

    def scores(self, tested: np.ndarray | None = None) -> dict[str, dict[str, float]]:
        """The method's, and those of the other stations' mean and percentiles."""
        tested = ~np.isnan(self.held_out[0]) if tested is None else tested
        counts, shares = self.method.question.tally[["observed", "share"]].to_numpy(float).T
        rivals = {
            self.method.name: self.held_out,
            OTHER_STATIONS: from_other_stations(counts, shares, self.telling),
        }
        return {name: count_scores(counts[tested], own[:, tested]) for name, own in rivals.items()}


def check_method(method: Method) -> Check:
    check = Check(method, method.held_out())
    coverage = check.scores()[method.name]["coverage"]
    if holds_too_few(coverage, len(check.table)):
        warn(
            f"The 90% intervals of the {method.name} method hold only {coverage:.0%} of held-out "
            "stations' counts, so they are too narrow. Compare the methods with geoexceed "
            f"validate --method {method.name}."
        )
    return check


def run_of_method(method: Method, files: tuple[Path, ...], resolved: Mapping[str, Any]) -> Run:
    question, request = method.question, method.question.request
    chosen = {**resolved, "method": method.name}
    if isinstance(method, Bayesian):
        quality = method.fit.quality(request.get("seed") or 0)
        model = {"format": FORMAT, **count_model_as_json(method.fit, quality)}
        chosen["transform"], more = None, {}
    else:
        errors = method.judge.errors
        model = model_as_json(method.study.model)
        more = {"year_errors": asdict(errors) | {"variances": errors.variances.tolist()}}
    if "allowed" in request.values and question.rule:
        chosen["allowed"] = question.rule.allowed_days
    run = run_of(request, method.study, files, chosen)
    return replace(run, record={**run.record, "model": model, **more})
