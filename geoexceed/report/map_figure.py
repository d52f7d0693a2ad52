"""The map of a probability, with its stations and regions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ..io.styles import PROBABILITY_COLOURS, ZONES
from .map_frame import Frame, bounds_around, round_length
from .map_labels import LABEL_SIZE, place_labels
from .sheet import INK, Sheet, new_sheet, plain_text, wrap

if TYPE_CHECKING:
    from geopandas import GeoSeries

    from ..data.raster import Raster
    from ..io.rasters.tiled import TiledRaster

# Lengths are in inches, and text sizes in points.
_WIDTH, _MARGIN, _TALLEST_MAP = 6.2, 0.25, 7.6
_BAR_WIDTH, _KEY_LEFT = 3.4, 4.2
_TITLE_SIZE, _KEY_SIZE = 12.5, 9.5
_MOST_CELLS_ACROSS = 1200
_MOST_STATIONS = 8000  # more would hide the map
_GROUND = "#eef0f2"  # shows where the raster has no value
_ABOVE: dict[str, Any] = {"marker": "^", "ms": 8.5, "mfc": INK, "mec": "white", "mew": 0.9}
_BELOW: dict[str, Any] = {"marker": "o", "ms": 5, "mfc": "white", "mec": INK, "mew": 0.9}
_PROPOSED: dict[str, Any] = {"marker": "s", "ms": 14, "mfc": "#1559a8", "mec": "white", "mew": 0.9}


def probability_map(
    raster: Raster | TiledRaster | None,
    band: int,
    *,
    title: str,
    legend: str,
    stations: GeoSeries,
    exceeding: np.ndarray,
    regions: GeoSeries | None = None,
    region_names: Sequence[str] | None = None,
    proposed: GeoSeries | None = None,
    zones: bool = False,
    highest: int | None = None,
) -> Figure:
    """Draw a band on a fixed scale from 0 to 1, which `legend` describes.

    `stations` and `regions` are in the raster's CRS. Without a raster they are drawn alone.
    `proposed` sites are numbered from 1. With `zones`, the raster holds the keys of `ZONES`.
    With `highest`, it holds counts, and the scale ends there.
    """
    points = stations.to_numpy()
    shapes = np.empty(0, dtype=object) if regions is None else regions.to_numpy()
    frame = _frame(raster, stations, shapes)
    title_lines = wrap(title, _WIDTH - 2 * _MARGIN, _TITLE_SIZE, "bold")
    legend_lines = [] if raster is None else wrap(legend, _BAR_WIDTH + 0.3, _KEY_SIZE)
    map_bottom = 1.0 + 0.17 * max(len(legend_lines), 1)
    title_bottom = map_bottom + frame.height + 0.14
    sheet = new_sheet(_WIDTH, title_bottom + 0.24 * len(title_lines) + 0.08)
    sheet.write(
        _MARGIN, title_bottom, "\n".join(title_lines), _TITLE_SIZE, weight="bold", va="bottom"
    )

    axes = sheet.add_panel((_WIDTH - frame.width) / 2, map_bottom, frame.width, frame.height)
    _strip(axes, frame.width, frame.height)
    if raster is not None:
        step = math.ceil(max(raster.grid.height, raster.grid.width) / _MOST_CELLS_ACROSS)
        _paint(
            axes,
            raster.thinned(band, step) / (highest or 1),
            frame.width,
            frame.height,
            zones,
        )
        _draw_colour_bar(sheet, legend_lines, zones, highest)
    points, shapes = frame.on_paper(points), frame.on_paper(shapes)
    _draw_outlines(axes, shapes)
    if raster is not None and len(points) > _MOST_STATIONS:
        sheet.write(_KEY_LEFT, 0.4, f"{len(points):,} stations, not shown", _KEY_SIZE, va="center")
        points = points[:0]
    else:
        _draw_stations(sheet, axes, points, np.asarray(exceeding, dtype=bool))
    if region_names is not None:
        _draw_names(axes, frame, shapes, region_names, points)
    if proposed is not None:
        _draw_proposed(sheet, axes, frame.on_paper(proposed.to_numpy()))
    _draw_scale_bar(sheet, frame, map_bottom - 0.17)
    return sheet


def _frame(raster: Raster | TiledRaster | None, stations: GeoSeries, shapes: np.ndarray) -> Frame:
    if raster is None:
        crs = stations.crs
        bounds = bounds_around(np.concatenate([stations.to_numpy(), shapes]), crs)
    else:
        crs, bounds = raster.grid.crs, raster.grid.bounds
    return Frame.fitted(crs, bounds, _WIDTH - 2 * _MARGIN, _TALLEST_MAP)


def _strip(axes: Axes, width: float, height: float) -> None:
    """Leave a bare panel whose coordinates are inches."""
    axes.set(xlim=(0, width), ylim=(0, height), xticks=[], yticks=[], facecolor=_GROUND)
    for spine in axes.spines.values():
        spine.set(edgecolor="#9aa5b1", linewidth=0.6, visible=True)


def _paint(axes: Axes, values: np.ndarray, width: float, height: float, zones: bool) -> None:
    ramp = LinearSegmentedColormap.from_list("probability", list(PROBABILITY_COLOURS), N=1024)
    axes.imshow(
        values,
        cmap=ListedColormap([ZONES[sign][1] for sign in sorted(ZONES)]) if zones else ramp,
        vmin=-1 if zones else 0,
        vmax=1,
        extent=(0, width, 0, height),
        origin="upper",
        aspect="auto",
        interpolation="nearest",
    )


def _draw_colour_bar(
    sheet: Sheet, legend_lines: list[str], zones: bool, highest: int | None
) -> None:
    height = 0.15
    bar = sheet.add_panel(_MARGIN, 0.32, _BAR_WIDTH, height)
    _strip(bar, _BAR_WIDTH, height)
    _paint(bar, np.linspace(-1 if zones else 0, 1, 512)[np.newaxis], _BAR_WIDTH, height, zones)
    ticks = {share: f"{share:.0%}" for share in np.linspace(0, 1, 5)}
    if highest:
        ticks = {share: f"{share * highest:g}" for share in ticks}
    if zones:
        ticks = {(sign + 1.5) / 3: name for sign, (name, _) in ZONES.items()}
    bar.set_xticks(np.array(list(ticks)) * _BAR_WIDTH, list(ticks.values()), **plain_text(9))
    bar.tick_params(length=3, width=0.6, pad=2, color=INK, direction="out", top=False)
    bar.grid(False)
    sheet.write(_MARGIN, 0.53, "\n".join(legend_lines), _KEY_SIZE, va="bottom")


def _draw_outlines(axes: Axes, shapes: np.ndarray) -> None:
    parts = shapely.get_parts(shapely.get_parts(shapes))  # twice, for collections of multi-parts
    is_line = shapely.get_dimensions(parts) == 1
    for strokes, width in ((shapely.get_rings(parts), 0.55), (parts[is_line], 1.3)):
        paths = [shapely.get_coordinates(line) for line in shapely.simplify(strokes, 0.001)]
        # A pale casing keeps the line visible on the dark end of the colour scale.
        casing = LineCollection(paths, colors="white", linewidths=width + 0.9, alpha=0.35)
        axes.add_collection(casing, autolim=False)
        axes.add_collection(LineCollection(paths, colors="#3e4c59", linewidths=width), False)


def _draw_stations(sheet: Sheet, axes: Axes, points: np.ndarray, exceeding: np.ndarray) -> None:
    shrink = float(np.clip(np.sqrt(200 / len(points)), 0.25, 1))
    for chosen, symbol, meaning, y in (
        (~exceeding, _BELOW, "within the limit", 0.28),
        (exceeding, _ABOVE, "over the limit", 0.52),
    ):
        x_and_y = shapely.get_coordinates(points[chosen]).T
        sizes = {name: symbol[name] * shrink for name in ("ms", "mew")}
        axes.plot(*x_and_y, ls="none", zorder=4, **symbol | sizes)
        sheet.add_artist(Line2D([_KEY_LEFT], [y], transform=sheet.dpi_scale_trans, **symbol))
        sheet.write(_KEY_LEFT + 0.14, y, f"Station {meaning}", _KEY_SIZE, va="center")


def _draw_proposed(sheet: Sheet, axes: Axes, points: np.ndarray) -> None:
    style = {**plain_text(8), "color": "white", "weight": "bold", "ha": "center", "va": "center"}
    for rank, (x, y) in reversed(list(enumerate(shapely.get_coordinates(points), 1))):
        axes.plot(x, y, zorder=6, **_PROPOSED)
        axes.text(x, y - 0.01, str(rank), zorder=6, clip_on=True, **style)
    key = {**_PROPOSED, "ms": 9}
    sheet.add_artist(Line2D([_KEY_LEFT], [0.76], transform=sheet.dpi_scale_trans, **key))
    sheet.write(_KEY_LEFT + 0.14, 0.76, "Proposed site, by rank", _KEY_SIZE, va="center")


def _draw_names(
    axes: Axes, frame: Frame, shapes: np.ndarray, names: Sequence[str], points: np.ndarray
) -> None:
    halo = withStroke(linewidth=2, foreground="white", alpha=0.85)
    style = {"ha": "center", "va": "center", "path_effects": [halo], **plain_text(LABEL_SIZE)}
    for label in place_labels(shapes, names, points, shapely.box(0, 0, frame.width, frame.height)):
        centre = label.box.centroid
        axes.text(centre.x, centre.y, label.text, zorder=5, **style)


def _draw_scale_bar(sheet: Sheet, frame: Frame, y: float) -> None:
    """Under the map, where it hides nothing."""
    bottom, middle, top = (frame.km_per_inch(up) for up in (0, 0.5, 1))
    if not middle > 0:  # the middle of the map is off the globe
        return
    km = round_length(1.5 * middle)
    right = (_WIDTH + frame.width) / 2
    left = right - km / middle
    x, ys = [left, left, right, right], [y + 0.04, y - 0.02, y - 0.02, y + 0.04]
    sheet.add_artist(Line2D(x, ys, transform=sheet.dpi_scale_trans, color=INK, lw=1, gid="scale"))
    uniform = all(abs(edge / middle - 1) < 0.05 for edge in (bottom, top))
    text = f"{km:g} km" if uniform else f"{km:g} km at the map's centre"
    sheet.write(left - 0.07, y, text, 9, ha="right", va="center")
