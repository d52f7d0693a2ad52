"""What the reports of `days` and of its validation say about a method."""

from collections.abc import Sequence

import numpy as np

from ...core.counts.marginals import marginals
from ...report import days_words, fit_words
from ...report.model_words import describe_model
from ...report.page import Block, Picture, Section
from ..covariates import day_numbers
from ..result import Run
from ..study_report import limit_words, study_page
from .methods import Method, Spacetime
from .question import Question


def event_words(method: Method) -> str:
    """Such as "days above 50 µg/m³"."""
    question = method.question
    if question.request["counts"]:
        return f"exceedance {question.unit}"
    if question.standard:
        return f"{question.unit} above {question.standard.limit_words}"
    limit = limit_words(method.study, question.reading["threshold"][0])
    return f"days {'at or ' * question.reading['at_or_above']}above {limit}"


def span_words(question: Question) -> str:
    years, period = len(question.period.years), question.period
    if not period.whole:
        return f"from {period.words}" + f", averaged over the {years}" * (years > 1)
    return "in the year" if years == 1 else f"a year, averaged over {years} years"


def parameters_section(method: Method) -> Section:
    from ...report.days_figures import posterior_figure  # matplotlib is slow to import

    if isinstance(method, Spacetime):
        basis = method.study.model.basis
        intervals = basis.parameters if basis else ()
        tables: list[Block] = [fit_words.parameters(intervals), fit_words.meanings(intervals)]
        return Section("Parameters", tables if intervals else [])
    found = marginals(method.fit)
    caption = (
        "Each parameter before and after the counts are seen. The level is the logarithm of the "
        "typical intensity, and the slopes and standard deviations are on that scale too."
    )
    table = fit_words.parameters([each.interval() for each in found])
    return Section("Parameters", [Picture(posterior_figure(found), caption), table])


def method_page(
    title: str, run: Run, method: Method, lead: Sequence[Block], sections: Sequence[Section]
) -> str:
    question = method.question
    if isinstance(method, Spacetime):
        known = len(np.unique(day_numbers(question.network.readings)))
        about = days_words.describe_years(method.judge.errors, len(question.period.numbers) - known)
        about += describe_model(method.study.model)
    else:
        about = days_words.describe_counts(run.record["model"], question.prior is not None)
    return study_page(title, run, method.study, lead, sections, with_skill=False, about=about)
