"""From joint draws to each region's exceeding land and people, and to the sure zones."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from ...core.arrays import Flags, Floats, Indices
from ...core.posterior import Posterior
from ...core.simulation.draws import Batch
from ...core.simulation.excursion import Zones, choose_zones, right_runs
from ..execution import run_units
from ..measured import Measurements
from ..request import Request
from .ground import Ground

QUANTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}
_CELLS_AT_ONCE = 4_000_000  # over all threads, which bounds the memory

Judge = Callable[[Batch], Iterable[Flags]]  # per threshold, the (cells, draws) that exceed


class Event(Protocol):
    """What it is for a cell to exceed: on a day, or over a year."""

    posterior: Posterior  # of the day, or of a typical one
    words: str  # with {} for the limit
    chances: Floats  # (thresholds, cells), found without the draws that follow
    reading_chances: Floats  # the same for a monitor
    measured: Measurements  # the stations' own
    measured_meaning: str

    def judges(self, count: int, seed: int) -> Iterator[tuple[Judge, list[Batch]]]:
        """Member by member."""


@dataclass(frozen=True, eq=False)
class Tally:
    """For one threshold."""

    chances: Floats  # (cells,)
    means: Floats  # (quantities, regions + 1)
    reading_means: Floats
    quantiles: Floats  # (QUANTILES, quantities, regions + 1)
    zones: Zones


def tally(event: Event, ground: Ground, count: int, request: Request) -> list[Tally]:
    orders = [np.argsort(-chances, kind="stable") for chances in event.chances]
    crew = request.crew.at_most(_CELLS_AT_ONCE // len(ground.cells) or 1)

    def summarise(judge: Judge, batch: Batch) -> list[tuple[Floats, Indices]]:
        pairs = zip(judge(batch), orders, strict=True)
        return [(ground.sums(exceeds), right_runs(exceeds, order)) for exceeds, order in pairs]

    found: list[list[tuple[Floats, Indices]]] = []
    for judge, batches in event.judges(count, request["seed"]):
        stage = f"Simulating member {batches[0].key[1] + 1}"
        found += run_units(partial(summarise, judge), batches, crew, stage)
        del judge  # makes room for the next

    tallies, present = [], 1 + 0 * ground.totals
    for index, order in enumerate(orders):
        sums = np.concatenate([batch[index][0] for batch in found], axis=-1)
        runs = np.concatenate([batch[index][1] for batch in found])
        tallies.append(
            Tally(
                event.chances[index],
                ground.sums(event.chances[index])[..., 0] * present,
                ground.sums(event.reading_chances[index])[..., 0] * present,
                np.quantile(sums, list(QUANTILES.values()), axis=-1) * present,
                choose_zones(runs, order, request["confidence"]),
            )
        )
    return tallies
