"""Exceedance on one day, and that day's draws as a raster."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.prediction import field_and_reading
from ...core.simulation.draws import Batch, FieldSampler, field_samplers
from ...io.rasters import streamed_raster
from ...io.styles import concentration_style
from ...progress import report_progress
from ...report import measured_words
from ..execution import run_units
from ..measured import Measurements
from ..request import Request
from ..study import Study
from .ground import Ground
from .tally import Judge

_CELLS_PER_UNIT = 32_000


class OneDay:
    """An `Event`."""

    words = "above {}"
    measured_meaning = measured_words.MEANING

    def __init__(self, study: Study, points: Floats, request: Request) -> None:
        posterior, limits, ties = study.posterior, request["threshold"], request["at_or_above"]
        self.posterior, self._points = posterior, points
        self._levels = posterior.transform.forward(np.array(limits)).tolist()
        self.measured = Measurements.highest(study.network.readings, request)

        def predict(block: Floats) -> Floats:
            both = field_and_reading(posterior, block)
            return np.array([[each.exceeds(t, at_or_above=ties) for t in limits] for each in both])

        blocks = np.array_split(points, len(points) // _CELLS_PER_UNIT + 1)
        found = list(run_units(predict, blocks, request.crew, "Mapping"))
        self.chances, self.reading_chances = np.concatenate(found, axis=-1)

    def judges(self, count: int, seed: int) -> Iterator[tuple[Judge, list[Batch]]]:
        for sampler, batches in field_samplers(self.posterior, self._points, count, seed):
            yield partial(self._exceeding, sampler), batches
            del sampler

    def _exceeding(self, sampler: FieldSampler, batch: Batch) -> Iterator[Flags]:
        values = sampler.draw(batch)
        return (values > level for level in self._levels)


def write_draws(study: Study, ground: Ground, request: Request, path: Path) -> None:
    """They are drawn as they are written, so any number of them fits in memory."""
    posterior, unit = study.posterior, study.network.stations.unit or ""
    count, grid, done = request["save_draws"], ground.canvas.grid, 0
    names = tuple(f"draw {number}" for number in range(1, count + 1))
    # Shuffled, so that any few bands stand for all the model's members.
    numbers = np.random.default_rng(request["seed"]).permutation(count)
    band = ground.canvas.empty_bands(1)
    with streamed_raster(path, grid, names, unit) as stream:
        for sampler, batches in field_samplers(posterior, ground.centres, count, request["seed"]):
            for draw in (column for batch in batches for column in sampler.draw(batch).T):
                report_progress("Writing draws", done / count)
                band[0, ground.cells] = posterior.transform.inverse(draw)
                stream.write(band.reshape(1, grid.height, grid.width), band=int(numbers[done]))
                done += 1
            del sampler  # makes room for the next
    style = concentration_style(float(np.nanmin(band)), float(np.nanmax(band)))
    path.with_suffix(".qml").write_text(style, encoding="utf-8")
