"""The space-time model, from a long series."""

import math
from dataclasses import replace

import numpy as np

from ...progress import report_progress
from ..arrays import Floats
from ..held_out import can_hold_out, held_out
from ..model import Interval, Model
from ..posterior import Conditioner
from ..spikes import TYPICAL_TAILS, excesses_of
from .assembly import Series, assembled
from .choices import ANISOTROPIC, ISOTROPIC, Choices
from .daily_part import Anomalies, DailyPart, expectation
from .geometry import Geometry, Problem
from .memory import measure_memory
from .panel import Panel
from .polish import polish
from .selection import affordable
from .small_scale import LocalRange, Prior, SmallScale, small_variance
from .structure import choose_geometry, is_convincing, without_folds

DAYS_PER_SEASON = 45  # of the calendar
READINGS_PER_SEASON = 15  # days on which there are any
_MOST_SEASONS_UNASKED = 2


def fit_series(panel: Panel, first: Model, choices: Choices) -> Model:
    series = Series(panel, affordable(panel), first, choices)
    span = panel.numbers[-1] - panel.numbers[0] + 1
    affords = min(span // DAYS_PER_SEASON, len(panel.numbers) // READINGS_PER_SEASON) - 1
    most = max(min(_MOST_SEASONS_UNASKED, affords, len(panel.places) // 8), 0)
    count = choices.seasons or 0
    functions = panel.seasons(series.readings(panel), most if choices.seasons is None else count)

    spreads = np.maximum(panel.covariates.var(axis=0), 1e-300)
    covariance, nothing = first.members[0].covariance, np.zeros(len(spreads))
    # From a small scale of almost 0, the search would find no slope to climb.
    small = max(small_variance(covariance), covariance.regional.variance / 20)
    covariance = SmallScale.of(covariance).beside(covariance.regional, small)
    daily = DailyPart(covariance, first.spread, nothing, 0.1 * small / spreads, nothing)
    data = series.anomalies(functions[:, :count])
    daily = polish(_improved(daily, data, Geometry(), rounds=2)[0], data, tilted=False).part
    daily = replace(daily, day_to_day=measure_memory(daily, data, count).correlation)
    local_ranges = None
    if prior := series.prior:
        series = _without_spikes(series, daily, functions[:, :count])
        data = series.anomalies(functions[:, :count])
        daily, local_ranges = _with_local_range(daily, data, prior, Geometry())
    daily, problem = _improved(daily, data, Geometry(), rounds=2)
    if choices.seasons is None:
        daily, problem, count = _choose_seasons(series, daily, problem, functions)

    report_progress("Choosing the model", 0.6)
    geometry, data = (
        choose_geometry(problem, choices.geometry),
        series.anomalies(functions[:, :count]),
    )
    if prior and geometry.kind != ISOTROPIC:  # or the local term would stand in for the short axis
        daily, local_ranges = _with_local_range(daily, data, prior, Geometry(ANISOTROPIC))
    daily = _improved(daily, data, geometry, rounds=3)[0]
    polished = polish(daily, data, tilted=geometry.kind != ISOTROPIC)
    memory = measure_memory(polished.part, data, count)
    polished = polished.scaled(1 / (1 - memory.share_in_effects))
    daily = replace(polished.part, day_to_day=memory.correlation)
    account = [
        *polished.intervals(memory.correlation),
        Interval("day-to-day correlation", memory.correlation, memory.low, memory.high),
    ]
    account += [local_ranges.interval("")] if local_ranges else []
    return assembled(series, daily, functions[:, :count], account, local_ranges)


def _without_spikes(series: Series, daily: DailyPart, seasons: Floats) -> Series:
    panel, readings = series.whole, series.readings(series.whole)
    residuals = panel.split(readings - panel.covariates @ daily.slopes, seasons)[1]
    limits = TYPICAL_TAILS.spike_score, daily.spread.degrees_of_freedom
    for rows in panel.rows_by_day():
        stations = panel.places[panel.site[rows]]
        readings[rows] -= excesses_of(
            residuals[rows], stations, daily.covariance, np.zeros(len(stations)), *limits
        )
    panel = replace(panel, values=series.first.transform.inverse(readings))
    return replace(series, whole=panel, part=affordable(panel))


def _with_local_range(
    daily: DailyPart, data: Anomalies, prior: Prior, geometry: Geometry
) -> tuple[DailyPart, LocalRange]:
    daily, problem = _improved(daily, data, geometry, rounds=1)
    problem = replace(problem, start=daily.covariance)
    regional, variance = daily.covariance.regional, small_variance(daily.covariance)

    def log_likelihoods(shapes: list[SmallScale]) -> Floats:
        # The same few close pairs speak on every day.
        return math.sqrt(problem.days) * np.array([problem.log_likelihood(s) for s in shapes])

    small, ranges = prior.updated(log_likelihoods, variance)
    return replace(daily, covariance=small.beside(small.suiting(regional), variance)), ranges


def _improved(
    daily: DailyPart, data: Anomalies, geometry: Geometry, rounds: int
) -> tuple[DailyPart, Problem]:
    panel, memory = data.panel, daily.day_to_day**2
    filled = min(len(panel.values) / len(panel.places), len(panel.numbers))
    days = filled * (1 - memory) / (1 + memory)
    for _ in range(rounds):
        daily, scatter = expectation(daily, data)
        problem, parameters = without_folds(
            Problem(panel.places, scatter, days, daily.covariance, geometry)
        )
        daily = replace(daily, covariance=problem.covariance(parameters))
    return daily, problem


def _choose_seasons(
    series: Series, daily: DailyPart, problem: Problem, functions: Floats
) -> tuple[DailyPart, Problem, int]:
    """Add seasonal functions for as long as held-out sites gain by it."""
    if not functions.shape[1]:
        return daily, problem, 0
    best, scores = (daily, problem, 0), _site_scores(series, daily, functions[:, :0])
    for count in range(1, functions.shape[1] + 1):
        report_progress("Choosing the model", count / 5)
        data = series.anomalies(functions[:, :count])
        daily, problem = _improved(daily, data, Geometry(), rounds=2)
        its_scores = _site_scores(series, daily, functions[:, :count])
        if not is_convincing(its_scores - scores):
            break
        best, scores = (daily, problem, count), its_scores
    return best


def _site_scores(series: Series, daily: DailyPart, seasons: Floats) -> Floats:
    """Each site's mean held-out log density, on up to 90 days."""
    panel, totals = series.part, np.zeros((2, len(series.part.places)))
    own = replace(series, whole=panel)
    seasons = seasons[panel.numbers[0] - series.whole.numbers[0] :]
    conditioner = Conditioner(assembled(own, daily, seasons))
    pairs = list(zip(panel.days(), panel.rows_by_day(), strict=True))
    for day, rows in pairs[:: math.ceil(len(pairs) / 90)]:
        if can_hold_out(conditioner, day):
            scores = held_out(conditioner, day).log_density(day.values)
            np.add.at(totals[0], panel.site[rows], np.nan_to_num(scores))
            np.add.at(totals[1], panel.site[rows], 1)
    return totals[0] / np.maximum(totals[1], 1)
