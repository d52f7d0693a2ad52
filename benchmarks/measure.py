"""Time commands as fresh one-thread processes, and compare them. For Linux and macOS."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ONE_SCALE = "a5b1300"  # the last release whose default model had no local part
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_AFTER_LOADING = """
import gc, sys, time
gc.set_threshold(50_000)  # as the command does
import geoexceed
from geoexceed.cli.main import main
from geoexceed.specs import TOOLS

getattr(geoexceed, next(tool.function for tool in TOOLS if tool.command == sys.argv[1]))
start = time.perf_counter()
status = main(sys.argv[1:])
print(time.perf_counter() - start)
sys.exit(status)
"""


@dataclass(frozen=True)
class Cost:
    wall: float  # seconds
    cpu: float  # seconds, user and system
    peak_mb: float | None = None  # resident; unknown for a part of a process


@dataclass(frozen=True)
class Run:
    cost: Cost
    printed: str


def run_once(command: Sequence[object], folder: Path = ROOT) -> Run:
    """Run in a checkout, so that `python -m geoexceed` is its code.

    On Linux a child's peak starts at its parent's, so measure before importing anything large.
    """
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(words, cwd=folder, env=os.environ | ONE_THREAD, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            sys.exit(f"Exit status {process.returncode} from: {' '.join(words)}")
        output.seek(0)
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Run(Cost(wall, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6), output.read())


@contextmanager
def checkout_of(commit: str) -> Iterator[Path]:
    """An earlier version of the library, beside today's benchmarks."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, check=True, capture_output=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        shutil.copytree(ROOT / "benchmarks", Path(folder) / "benchmarks", dirs_exist_ok=True)
        yield Path(folder)


def after_loading(words: Sequence[object]) -> list[object]:
    """The command `geoexceed WORDS`. It prints only the seconds that it took once it was loaded."""
    return [sys.executable, "-c", _AFTER_LOADING, *words, "--quiet", "--overwrite"]


def tenfold_table(runs: Mapping[str, Run]) -> str:
    """Of `after_loading` runs, each ten times the size of the last."""
    seconds = [float(run.printed) for run in runs.values()]
    steps = ", ".join(f"{after / before:.1f}" for before, after in pairwise(seconds))
    table = ratio_table({name: run.cost for name, run in runs.items()})
    return f"{table}\n\nTimes as long as the row above, start-up left out: {steps}.\n"


def fastest(runs: Sequence[Run]) -> Run:
    return min(runs, key=lambda run: run.cost.wall)


def ratio_table(costs: Mapping[str, Cost]) -> str:
    """A Markdown table. Ratios are to the first row."""
    first = next(iter(costs.values()))
    lines = [
        "| | Wall (s) | Ratio | CPU (s) | Ratio | Peak (MB) | Ratio |",
        "|---|--:|--:|--:|--:|--:|--:|",
    ]
    for name, cost in costs.items():
        cells = [name, f"{cost.wall:.2f}", f"{cost.wall / first.wall:.1f}"]
        cells += [f"{cost.cpu:.2f}", f"{cost.cpu / first.cpu:.1f}"]
        if cost.peak_mb and first.peak_mb:
            cells += [f"{cost.peak_mb:.0f}", f"{cost.peak_mb / first.peak_mb:.1f}"]
        else:
            cells += ["–", "–"]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)
