"""How much faster two cores are than one, on the large map and on the Piemonte bootstrap.

    python -m benchmarks.cores [PIEMONTE_FOLDER] [--repeats N] [--most MILLIONS]

For Linux, on an idle machine. Each run is the command, held to that many cores and left to choose
its own --workers. It is timed whole, and from the moment that its libraries are loaded. The last
column is what the machine allows: the gain from two separate runs, each on a core of its own.
"""

import argparse
import math
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean, median

from . import cell_scaling, daily_bootstrap, large_map
from .measure import Run, after_loading, run_once


def jobs(folder: Path, piemonte: Path | None, most: int) -> dict[str, list[object]]:
    large_map.write_inputs(folder)
    words = ["map", folder / "stations.csv", "--input-crs", "EPSG:32632", "--threshold", 50]
    found = {
        f"Map of {n} million cells": words
        + cell_scaling.options_of("plain", math.isqrt(n * 10**6), folder)
        for n in (1, 10, 100)
        if n <= most
    }
    if piemonte:
        found["Piemonte bootstrap"] = daily_bootstrap.words(piemonte, workers=None)
        finer = {"like": None, "cell_size": 2, "workers": None}
        found["The same on 2 km cells"] = daily_bootstrap.words(piemonte, **finer)
    return found


def run_on(words: list[object], folder: Path, cores: list[int]) -> Run:
    os.sched_setaffinity(0, cores)  # of this thread, and so of its child
    return run_once(after_loading([*words, "--no-report", "--out", folder / f"out {cores[0]}"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("piemonte", nargs="?", type=lambda name: Path(name).resolve())
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--most", type=int, default=10, help="millions of cells")
    options, cores = parser.parse_args(), sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        sys.exit("This needs two cores.")
    print("| | One core (s) | Two (s) | Times as fast | Once loaded | Two separate runs |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(2) as pool:
        for title, words in jobs(Path(name), options.piemonte, options.most).items():
            run, one, two, pairs = partial(run_on, words, Path(name)), [], [], []
            for _ in range(options.repeats):  # in turns, so that a busy spell slows all
                one.append(run(cores[:1]))
                two.append(run(cores[:2]))
                pairs.append(mean(r.cost.wall for r in pool.map(run, [cores[:1], cores[1:2]])))
            alone, both = (median(each.cost.wall for each in runs) for runs in (one, two))
            loaded = [median(float(each.printed) for each in runs) for runs in (one, two)]
            ratios = (alone / both, loaded[0] / loaded[1], 2 * alone / median(pairs))
            cells = (title, f"{alone:.1f}", f"{both:.1f}", *(f"{each:.2f}" for each in ratios))
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
