"""How much faster two cores are than one, on the large map and on the Piemonte bootstrap.

    python -m benchmarks.cores [PIEMONTE_FOLDER] [--repeats N] [--most MILLIONS]

For Linux, on an idle machine. Each run is the command, held to that many cores and left to choose
its own --workers. It is timed whole, and from the moment that its libraries are loaded.
"""

import argparse
import math
import os
import sys
import tempfile
from pathlib import Path

from . import cell_scaling, daily_bootstrap, large_map
from .measure import after_loading, fastest, run_once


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("piemonte", nargs="?", type=lambda name: Path(name).resolve())
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--most", type=int, default=10, help="millions of cells")
    options, cores = parser.parse_args(), sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        sys.exit("This needs two cores.")
    print("| | One core (s) | Two (s) | Times as fast | Once loaded |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        for title, words in jobs(Path(name), options.piemonte, options.most).items():
            command = after_loading([*words, "--no-report", "--out", Path(name) / title])
            runs: dict[int, list] = {1: [], 2: []}
            for count in (1, 2) * options.repeats:  # in turns, so that a busy spell slows both
                os.sched_setaffinity(0, cores[:count])
                runs[count].append(run_once(command))
            one, two = (fastest(each).cost.wall for each in runs.values())
            alone, both = (min(float(run.printed) for run in each) for each in runs.values())
            cells = (title, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{alone / both:.2f}")
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
