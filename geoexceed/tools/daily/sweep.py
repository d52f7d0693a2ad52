"""One pass over the days. It holds a batch of them at a time, and the sums of two periods.

Batches and blocks of places depend only on the problem's size, and each block adds up its own
days in order. So the numbers are the same for any number of threads.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.arrays import Floats
from ...core.two_step.bootstrap import PERCENTILES, percentiles
from ...progress import check_cancelled
from ..execution import run_units
from .methods import Batch
from .period import Period, Places

WHOLE_PERIOD = "period"
_MOST_DAYS, _MOST_PLACES = 32, 4096
_BATCH_BYTES = 64_000_000
_NUMBERS_PER_BLOCK = 4_000_000
_TINY = np.finfo(np.float32).tiny


@dataclass(frozen=True)
class DayMap:
    day: int
    layers: Floats  # (the estimate and any percentiles, thresholds, places)


@dataclass(frozen=True)
class Summary:
    span: str
    mean: Floats  # as `DayMap.layers`
    share: Floats


def layer_count(period: Period) -> int:
    return 1 + len(PERCENTILES) * bool(period.method.replicates)


def spans(period: Period) -> list[str]:
    seasons = list(period.calendar.seasons())
    return [WHOLE_PERIOD, *seasons * (len(seasons) > 1)]


def sweep(places: Places, stage: str) -> Iterator[DayMap | Summary]:
    """The mapped days in order, each season after its days, and the whole period last."""
    period, count = places.period, len(places.points)
    method, request, seasons = period.method, period.request, period.calendar.seasons()
    sets = (len(request["threshold"]), 1 + method.replicates)
    layers = (layer_count(period), sets[0], count)
    per_day = method.bytes_per_day + 4 * np.prod(layers) + places.first_covariates.nbytes
    length = int(np.clip(_BATCH_BYTES // per_day, 1, _MOST_DAYS))
    width = int(np.clip(_NUMBERS_PER_BLOCK // (length * np.prod(sets)), 16, _MOST_PLACES))
    blocks = [slice(start, min(start + width, count)) for start in range(0, count, width)]

    def new_tallies() -> list[_Tally]:
        return [_Tally((*sets, each.stop - each.start), request["level"]) for each in blocks]

    def summary(span: str, tallies: list[_Tally]) -> Summary:
        found = [tally.summary(centred=request["scheme"] == "dated") for tally in tallies]
        return Summary(span, *np.concatenate(found, axis=-1))

    whole = new_tallies()
    for season, its_days in seasons.items():
        mapped = [day for day in its_days if method.mapped[day]]
        tallies = new_tallies() if len(seasons) > 1 else whole
        for start in range(0, len(mapped), length):
            days = mapped[start : start + length]
            batch = method.batch(days)
            covariates = places.covariates_on(batch.covariate_days)
            maps = np.empty((len(days), *layers), np.float32)
            work = partial(_map_block, batch, days, places.points, covariates, maps)
            units = list(zip(blocks, tallies, strict=True))
            part = (days[0] / len(period.calendar), (days[-1] + 1) / len(period.calendar))
            list(run_units(work, units, request.crew, stage, part))
            yield from map(DayMap, days, maps)
        if len(seasons) > 1:
            yield summary(season, tallies)
            for total in whole:
                total.include(tallies.pop(0))
    yield summary(WHOLE_PERIOD, whole)


def _map_block(
    batch: Batch,
    days: Sequence[int],
    points: Floats,
    covariates: Mapping[int, Floats],
    maps: Floats,
    unit: tuple[slice, "_Tally"],
) -> None:
    block, tally = unit
    own = {day: np.nan_to_num(values[block]) for day, values in covariates.items()}
    for day, layers, found in zip(days, maps, batch.at(points[block], own), strict=True):
        check_cancelled()
        chances = found.astype(np.float32, copy=False)
        # Single precision would round the smallest probabilities to 0.
        chances[:, 0] = np.where(found[:, 0] > 0, np.maximum(found[:, 0], _TINY), found[:, 0])
        chances[..., np.isnan(covariates[day][block]).any(axis=1)] = np.nan
        layers[0, :, block] = chances[:, 0]
        if len(layers) > 1:
            layers[1:, :, block] = percentiles(chances[:, 1:])
        tally.add(chances)


class _Tally:
    """Sums over days, per threshold, replicate and place."""

    def __init__(self, shape: tuple[int, ...], level: float) -> None:
        self._level, self._days = level, 0
        self._sums = np.zeros(shape, np.float32 if shape[1] > 1 else float)
        self._high = np.zeros(shape, np.uint16)
        self._gaps: Floats = np.zeros(1, np.uint16)  # takes the full shape at the first gap

    def add(self, chances: Floats) -> None:
        self._days += 1
        if np.isnan(chances.max()):
            self._gaps, chances = self._gaps + np.isnan(chances), np.nan_to_num(chances)
        self._sums += chances
        self._high += chances >= self._level

    def include(self, other: "_Tally") -> None:
        self._days += other._days
        self._sums += other._sums
        self._high += other._high
        self._gaps = self._gaps + other._gaps

    def summary(self, *, centred: bool) -> Floats:
        """(mean and share, layers, thresholds, places).

        A dated replicate has errors on top of the estimate's own, which cutting off at 0, 1 or
        the level turns into a shift. `centred` takes that out.
        """
        days = np.where(self._gaps < self._days, self._days - self._gaps, np.nan)
        found = []
        for values in (self._sums / days, self._high / days):
            layers = [values[:, 0]]
            if values.shape[1] > 1:
                median, *bands = percentiles(values[:, 1:], (50, *PERCENTILES))
                layers += [band + centred * (values[:, 0] - median) for band in bands]
            found.append(layers)
        return np.clip(found, 0, 1).astype(np.float32)
