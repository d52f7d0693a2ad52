"""The rasters of `daily`, which are written as they are computed."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.two_step.bootstrap import PERCENTILES
from ...data.raster import Raster
from ...io.rasters import streamed_raster
from ...io.rasters.tiled import TiledRaster
from ...io.styles import daily_style, probability_style
from ..canvas import Canvas
from ..execution import running
from ..extrapolation import covered_canvas
from .period import Period, Places
from .sweep import WHOLE_PERIOD, DayMap, Summary, layer_count, spans, sweep

_SUFFIXES = ("", *(f"p{percent}" for percent in PERCENTILES))
_MOST_FRAMES, _FRAME_CELLS = 200, 130


@dataclass(frozen=True, eq=False)
class Overview:
    """What a pass leaves for the report."""

    summary: Summary  # of the whole period
    frames: dict[str, Floats]  # by date: the first threshold's map, coarsened


@dataclass(frozen=True, eq=False)
class DailyMaps:
    period: Period
    canvas: Canvas
    extrapolation: TiledRaster | None

    @classmethod
    def on(cls, canvas: Canvas, period: Period) -> "DailyMaps":
        first = period.network.covariates.on(period.calendar.number(period.mapped_days[0]))
        return cls(period, *covered_canvas(period, canvas, first, period.request.crew))

    @cached_property
    def _cells(self) -> Indices:
        return self.canvas.all_mapped()

    def raster(self, values: Floats) -> Raster:
        """Of (bands, mapped cells) values."""
        bands = self.canvas.empty_bands(len(values))
        bands[:, self._cells] = values
        return self.canvas.raster(bands, ("",) * len(values), "probability")

    def compute(self, folder: Path | None) -> Overview:
        """Also writes the rasters, if there is a folder."""
        period, points = self.period, self.canvas.centres_of(self._cells)
        days, frames = period.mapped_days, {}
        shown = set(days[:: -(-len(days) // _MOST_FRAMES)])
        first = period.network.covariates.on(period.calendar.number(days[0])).at(points)
        with running(period.request.crew), ExitStack() as files:
            writer = _Writer(self, folder, files) if folder else None
            for found in sweep(Places(period, points, first), "Mapping days"):
                if writer:
                    writer.write(found)
                if isinstance(found, DayMap) and found.day in shown:
                    whole = self.raster(found.layers[0, :1]).values[0]
                    step = -(-max(whole.shape) // _FRAME_CELLS)
                    frames[period.calendar.names[found.day]] = whole[::step, ::step].astype("f2")
        assert isinstance(found, Summary) and found.span == WHOLE_PERIOD
        return Overview(found, frames)


class _Writer:
    """Every file's bands run through all days or spans of one threshold, then of the next."""

    def __init__(self, maps: DailyMaps, folder: Path, files: ExitStack) -> None:
        self._maps, period, request = maps, maps.period, maps.period.request
        self._dates, self._spans = period.calendar.names, spans(period)
        suffixes, limits = _SUFFIXES[: layer_count(period)], request["threshold"]
        sign = ">=" if request["at_or_above"] else ">"
        prefixes = [f"P({sign} {limit:.15g}) " * (len(limits) > 1) for limit in limits]

        def opened(name: str, bands: list[str], unit: str, style: str) -> TiledRaster:
            path, names = folder / name, tuple(p + band for p in prefixes for band in bands)
            path.with_suffix(".qml").write_text(style, encoding="utf-8")
            return files.enter_context(streamed_raster(path, maps.canvas.grid, names, unit))

        style, names = daily_style(self._dates), [f"exceedance_{s}".strip("_") for s in suffixes]
        self._daily = [opened(f"{name}.tif", self._dates, "probability", style) for name in names]
        bands = [f"{span} {suffix}".strip() for span in self._spans for suffix in suffixes]
        self._mean = opened("mean_probability.tif", bands, "probability", probability_style())
        self._share = opened("share_of_days.tif", bands, "share of days", probability_style())

        nothing = np.full((len(suffixes), len(limits), 1), np.nan)
        for day in np.flatnonzero(~period.method.mapped):
            self.write(DayMap(int(day), nothing))

    def write(self, found: DayMap | Summary) -> None:
        if isinstance(found, DayMap):
            for stream, layer in zip(self._daily, found.layers, strict=True):
                self._put(stream, layer[None], found.day, len(self._dates))
        else:
            for stream, layers in ((self._mean, found.mean), (self._share, found.share)):
                self._put(stream, layers, self._spans.index(found.span), len(self._spans))

    def _put(self, stream: TiledRaster, layers: Floats, position: int, positions: int) -> None:
        for limit, own in enumerate(layers.swapaxes(0, 1)):
            band = (limit * positions + position) * len(own)
            stream.write(self._maps.raster(own).values, band=band)
