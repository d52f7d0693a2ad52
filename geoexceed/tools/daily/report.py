"""The report of `daily`, and its answer in a few lines."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data.regions import Regions
from ...data.stations import listing
from ...io.styles import PROBABILITY_COLOURS
from ...report import daily_words, measured_words, region_words
from ...report.numbers import format_probability
from ...report.page import Block, Bullets, Paragraph, Picture, Section, Table, Warnings, render_page
from ...report.plain_text import plain_table
from ..result import Run
from ..study_report import closing_sections, day_figure, limit_words, study_page, subject
from .maps import DailyMaps, Overview
from .period import Period
from .tables import RegionDays

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLE = "Daily probability of exceedance"
_MOST_THRESHOLDS = 3
_BREAKS = (0.1, 0.25, 0.5, 0.75, 0.9)


def summary(period: Period, overview: Overview | None, bounds: RegionDays | None) -> str:
    lines = _answer(period, overview)
    if bounds is not None:
        for limit in period.request["threshold"]:
            lines += ["", plain_table(_region_days(period, bounds, limit))]
    return "\n".join(lines)


def page(run: Run, period: Period, overview: Overview | None, sections: list[Section]) -> str:
    lead: list[Block] = [Paragraph(" ".join(_answer(period, overview)))]
    if skipped := period.skipped:
        text = f"These days are left empty: {listing(skipped, most=100)}."
        sections.append(Section("Days with too few stations", [Paragraph(text)]))
    if period.two_step:
        sections += _two_step_sections(period)
    if period.study:
        with_skill = not period.two_step
        return study_page(_TITLE, run, period.study, lead, sections, with_skill=with_skill)
    if limit := run.request.get("limit"):
        lead.append(Paragraph(limit.describe()))
    lead.append(Warnings(run.record["warnings"]))
    return render_page(_TITLE, subject(period), lead, sections + closing_sections(run, period))


def mean_figure(maps: DailyMaps, seen: Overview, band: int, regions: Regions | None) -> "Figure":
    limit = maps.period.request["threshold"][band]
    legend = f"Mean daily probability of a reading above {limit_words(maps.period, limit)}"
    return day_figure(maps.period, limit, maps.raster(seen.summary.mean[0]), band, regions, legend)


def map_sections(maps: DailyMaps, seen: Overview, regions: Regions | None) -> list[Section]:
    from ...report.animation import Animation  # Pillow and matplotlib are slow to import

    period, limits = maps.period, maps.period.request["threshold"]
    blocks: list[Block] = []
    for band, limit in enumerate(limits[:_MOST_THRESHOLDS]):
        caption = "The mean of the daily probabilities. Triangles exceeded on at least one day."
        blocks.append(Picture(mean_figure(maps, seen, band, regions), caption))
        legend = f"Share of days with a probability of {_level(period):g} or more"
        figure = day_figure(
            period, limit, maps.raster(seen.summary.share[0]), band, regions, legend
        )
        blocks.append(Picture(figure, f"{legend} of a reading above {limit_words(period, limit)}."))
    caption = f"The probability of a reading above {limit_words(period, limits[0])}, day by day"
    if len(seen.frames) < len(period.mapped_days):
        caption += f" ({len(seen.frames)} evenly spaced days)"
    animation = Animation(seen.frames, maps.canvas.grid, f"{caption}.")
    return [Section("Day by day", [animation]), Section("The period", blocks)]


def region_sections(period: Period, bounds: RegionDays) -> list[Section]:
    blocks: list[Block] = [Paragraph(f"{region_words.MEANING} {measured_words.MEANING_OF_DAYS}")]
    count = len(period.calendar)
    for limit in period.request["threshold"][:_MOST_THRESHOLDS]:
        own, words = bounds.table[bounds.table["threshold"] == limit], limit_words(period, limit)
        title = f"Probability of more than {words} somewhere in the region"
        caption = "The estimate for each day. Its bounds are in regions.csv."
        blocks.append(Picture(_calendar(own, "region", "estimate", count, title), caption))
        blocks.append(_region_days(period, bounds, limit))
    return [Section("Regions", blocks)]


def point_sections(period: Period, points: pd.DataFrame | None) -> list[Section]:
    if points is None:
        return []
    limit = period.request["threshold"][0]
    title = f"Probability of a reading above {limit_words(period, limit)}"
    own = points[points["threshold"] == limit]
    figure = _calendar(own, "id", "probability", len(period.calendar), title)
    return [Section("Points", [Picture(figure, "The numbers are in points.csv.")])]


def _region_days(period: Period, bounds: RegionDays, limit: float) -> Table:
    days, measured = (rows[rows["threshold"] == limit] for rows in (bounds.table, bounds.measured))
    words, fitted = limit_words(period, limit), _fitted_model(period)
    return daily_words.region_days(days, measured, words, _level(period), fitted=fitted)


def _fitted_model(period: Period) -> bool:
    return period.study is not None and period.study.model.basis is not None


def _level(period: Period) -> float:
    return period.request["level"]


def _answer(period: Period, overview: Overview | None) -> list[str]:
    done, days = len(period.mapped_days), len(period.calendar)
    lines = [f"{subject(period)}: probabilities for {done:,} of {days:,} day{'s' * (days > 1)}."]
    fitted = bool(period.two_step) or _fitted_model(period)  # those methods fit every day
    for band, limit in enumerate(period.request["threshold"] if overview else ()):
        assert overview
        mean, share = (
            np.nanmax(v[0, band]) for v in (overview.summary.mean, overview.summary.share)
        )
        lines.append(
            f"The mean probability of a reading above {limit_words(period, limit)} reaches "
            f"{format_probability(float(mean), fitted=fitted)}. The worst place has a "
            f"probability of {_level(period):g} or more on {share:.0%} of the days."
        )
    if period.request["method"] in ("edf", "kernel"):
        lines.append("Each day's probability is an average over the days around it.")
    return lines


def _calendar(table: pd.DataFrame, name: str, column: str, days: int, title: str) -> "Figure":
    """`table` has the same names for each day, day after day."""
    from ...report.calendar_figure import calendar_figure

    each = len(table) // days
    values = table[column].to_numpy(float).reshape(days, each).T
    frame = pd.DataFrame(values, table[name][:each], pd.DatetimeIndex(table["date"][::each]))
    colours = [colour for stop, colour in PROBABILITY_COLOURS if stop < 1]
    labels = [f"Below {_BREAKS[0]:.0%}", *(f"From {edge:.0%}" for edge in _BREAKS)]
    return calendar_figure(frame, title=title, breaks=_BREAKS, colours=colours, labels=labels)


def _two_step_sections(period: Period) -> list[Section]:
    from ...report.station_curves import station_curves_figure

    method, request = period.two_step, period.request
    assert method
    curves, limit = method.curves_table(), request["threshold"][0]
    title = f"Probability of a reading above {limit_words(period, limit)}"
    figure = station_curves_figure(curves[curves["threshold"] == limit], title)
    caption = "From the most to the least polluted station, with 90% confidence bands."
    options = request.as_json() | method.as_options()
    words = daily_words.two_step(
        options, method.core.curves.windows.bandwidths, method.block_errors
    )
    return [
        Section("Stations' curves", [Picture(figure, f"{caption} All are in station_curves.csv.")]),
        Section("The method", [Bullets(words)]),
    ]
