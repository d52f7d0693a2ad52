"""The parts of a report that every tool for one day shares."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
from geopandas import GeoSeries

from .._version import __version__
from ..data.raster import Raster
from ..data.regions import Regions
from ..data.shapes import reproject_shapes
from ..io.rasters.tiled import TiledRaster
from ..report.model_words import ASSUMPTIONS, describe_model, skill_sentence
from ..report.page import Block, Bullets, Code, Paragraph, Section, Warnings, render_page
from .result import Run
from .study import Study, Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def limit_words(study: Survey, threshold: float) -> str:
    return f"{threshold:g} {study.network.stations.unit or ''}".strip()


def subject(study: Survey) -> str:
    """Such as "PM10 on 2005-03-24"."""
    network = study.network
    return network.stations.pollutant + (
        f" {'from' if ' to ' in network.day else 'on'} {network.day}" if network.day else ""
    )


def readings_sentence(study: Study, threshold: float, at_or_above: bool = False) -> str:
    highest = study.network.readings.groupby("station", observed=True)["value"].max()
    count = int((highest >= threshold if at_or_above else highest > threshold).sum())
    return (
        f"{subject(study)}: {count} of {len(highest)} station{'s' * (len(highest) > 1)} read "
        f"{'at or ' * at_or_above}above {limit_words(study, threshold)}."
    )


def day_figure(
    study: Survey,
    threshold: float,
    raster: Raster | TiledRaster | None,
    band: int,
    regions: Regions | None,
    legend: str | None = None,
    *,
    above: pd.Series | None = None,
    zones: bool = False,
    proposed: GeoSeries | None = None,
    highest: int | None = None,
) -> "Figure":
    """`above` says by station which are over the limit, where single readings do not decide."""
    from ..report.map_figure import probability_map  # matplotlib is slow to import

    network = study.network
    crs = network.plane.crs if raster is None else raster.grid.crs

    def projected(shapes: GeoSeries) -> GeoSeries:
        moved = reproject_shapes(shapes, crs) if raster is None else raster.grid.project(shapes)
        return GeoSeries(moved, crs=crs)

    if above is None:
        above = network.readings.groupby("station", observed=True)["value"].max() > threshold
    places, exceeding = network.stations.sites.geometry.loc[above.index], above
    return probability_map(
        raster,
        band,
        title=subject(study),
        legend=legend or f"Probability of a reading above {limit_words(study, threshold)}",
        stations=projected(places),
        exceeding=exceeding.to_numpy(),
        regions=projected(regions.features.geometry) if regions else None,
        region_names=regions.names if regions and proposed is None else None,
        proposed=None if proposed is None else projected(proposed),
        zones=zones,
        highest=highest,
    )


def study_page(
    title: str,
    run: Run,
    study: Study,
    lead: Sequence[Block],
    sections: Sequence[Section],
    *,
    with_skill: bool = True,
    about: Sequence[str] = (),
) -> str:
    if limit := run.request.get("limit"):
        lead = [*lead, Paragraph(limit.describe())]
    skill = [Paragraph(skill_sentence(study.skill, study.network.stations.unit))] * with_skill
    return render_page(
        title,
        subject(study),
        [*lead, Warnings(run.record["warnings"])],
        [
            *sections,
            Section("How well the model predicts", skill),
            Section("The model", [Bullets(about or describe_model(study.model))]),
            Section("What it assumes", [Bullets(ASSUMPTIONS)]),
            *closing_sections(run, study),
        ],
    )


def closing_sections(run: Run, study: Survey) -> list[Section]:
    rows, stations = run.record["rows"], study.network.stations
    data = [
        f"{rows['read']:,} rows were read and {rows['used']:,} used, from {len(stations.sites):,} "
        f"stations. The results are conditioned on {rows['on_the_day']:,} readings.",
        *(f"Left out, {reason}: {count:,}." for reason, count in rows["dropped"].items()),
        *stations._log.notes,
        "Columns: "
        + ", ".join(f"{c} as {role}" for role, c in stations._log.columns.items())
        + ".",
        f"Distances are measured in {study.network.plane.describe()}.",
    ]
    return [
        Section("The data", [Bullets(data)]),
        Section(
            "Repeating this run",
            [Code(run.request.as_command()), Paragraph(f"Made with geoexceed {__version__}.")],
        ),
    ]
