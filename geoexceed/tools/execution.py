"""Running independent units of work on threads."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import copy_context
from dataclasses import dataclass, replace
from itertools import islice
from threading import Event
from typing import Any, TypeVar

import numpy as np

from ..progress import collecting_warnings, report_progress, stopping_on

Unit = TypeVar("Unit")
Answer = TypeVar("Answer")

_AHEAD = 4  # units per thread that may be started, or done and not yet taken


@dataclass(frozen=True)
class Crew:
    """Who does a run's units."""

    workers: int | None = None

    @property
    def threads(self) -> int:
        return self.workers or _core_count()

    def at_most(self, threads: int) -> "Crew":
        return replace(self, workers=min(self.threads, threads))


@contextmanager
def running() -> Iterator[None]:
    """The setting of every tool."""
    # Once glibc has freed a large block, it keeps the memory of smaller ones for reuse, where it
    # would otherwise ask the kernel for each temporary array anew.
    np.empty(8 << 20, np.uint8)
    with _one_blas_thread(), collecting_warnings():
        yield


def run_units(
    work: Callable[[Unit], Answer],
    units: Sequence[Unit],
    crew: Crew,
    stage: str,
    part: tuple[float, float] = (0, 1),
) -> Iterator[Answer]:
    """`work` on each unit, in order. If one fails, the others stop at their next check.

    `part` says from where to where these units take the stage.
    """
    report_progress(stage, part[0])
    abandoned = Event()

    def guarded(unit: Unit) -> Answer:
        # Far tails overflow and underflow by design, to the right limits.
        with stopping_on(abandoned), np.errstate(over="ignore", under="ignore"):
            return work(unit)

    with ThreadPoolExecutor(crew.threads) as pool:
        started = (pool.submit(copy_context().run, guarded, unit) for unit in units)
        try:
            pending = deque(islice(started, _AHEAD * crew.threads))
            for done in range(1, len(units) + 1):
                yield pending.popleft().result()
                pending.extend(islice(started, 1))
                report_progress(stage, part[0] + (part[1] - part[0]) * done / len(units))
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)


def _core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _one_blas_thread() -> Any:
    """Our threads already fill the cores."""
    try:
        from threadpoolctl import threadpool_limits
    except ImportError:  # QGIS does not ship it
        return nullcontext()
    return threadpool_limits(1, user_api="blas")
