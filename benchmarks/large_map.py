"""A 1000 x 1000 map from 65 stations with a fixed model, beside gstat, PyKrige and GSTools.

    python -m benchmarks.large_map [--repeats N] [--only matern|exponential|profile]

Needs R with gstat, and the extra `benchmarks`. Every process gets one core. Each side is timed as a
whole process, and also its computation alone. The peers compute a mean and a variance, and write no
raster. geoexceed's computation goes on to two probabilities, four statistics and compressed tiles.
"""

import argparse
import compileall
import csv
import json
import math
import os
import shutil
import sqlite3
import struct
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from statistics import NormalDist

from .measure import ROOT, Cost, Run, fastest, ratio_table, run_once

DAY, THRESHOLD = "2005-03-24", 50
WEST, SOUTH, CELL, CELLS = 100_000, 5_170_000, 1000, 1000  # metres in EPSG:32632
EXTENT = (WEST, SOUTH, WEST + CELLS * CELL, SOUTH + CELLS * CELL)
COVARIANCE = {"variance": 0.115374, "range_km": 62.06, "nugget": 0.074954}  # REML, for that day
AGREEMENT = 1e-6  # the rasters are float32
PEERS = {"matern": ("gstat",), "exponential": ("gstat", "PyKrige", "GSTools")}


def write_inputs(folder: Path, family: str = "matern") -> None:
    """Write stations.csv and model.json.

    It reads the GeoPackage with sqlite3, since geopandas would count towards the measured peaks.
    """
    layer = "pm10_germany_2005"
    with closing(sqlite3.connect(ROOT / "sample_layers" / f"{layer}.gpkg")) as database:
        query = f"SELECT station, geom, PM10 FROM {layer} WHERE date = ?"
        rows = database.execute(query, (DAY,)).fetchall()
    with (folder / "stations.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["station", "x", "y", "PM10"])
        for station, point, value in rows:
            table.writerow([station, *struct.unpack("<2d", point[-16:]), value])
    covariance = {"family": family, **COVARIANCE} | (
        {"smoothness": 2.5} if family == "matern" else {}
    )
    model = {"format": 1, "transform": "log", "covariance": covariance}
    (folder / "model.json").write_text(json.dumps(model))


def geoexceed_command(folder: Path) -> list[object]:
    extent = ",".join(map(str, EXTENT))
    return [
        *(sys.executable, "-m", "geoexceed", "map", folder / "stations.csv"),
        *("--input-crs", "EPSG:32632", "--model", folder / "model.json", "--threshold", THRESHOLD),
        *(f"--extent={extent}", "--cell-size", CELL / 1000, "--workers", 1),
        *("--no-report", "--quiet", "--out", folder / "map"),
    ]


def side_command(side: str, folder: Path, family: str) -> list[object]:
    if side != "gstat":
        return [sys.executable, "-m", "benchmarks.large_map_sides", side.lower(), folder]
    script = Path(__file__).resolve().with_suffix(".R")
    return ["Rscript", script, folder, family, WEST, SOUTH, CELL, CELLS, *COVARIANCE.values()]


def differences(folder: Path, peer: str) -> list[float]:
    """How far our probability and log median are from the peer's, in each cell that it sampled."""
    import rasterio

    with rasterio.open(folder / "map" / "exceedance.tif") as raster:
        probability, cell_at = raster.read(1), ~raster.transform
    with rasterio.open(folder / "map" / "concentration.tif") as raster:
        median = raster.read(1 + raster.descriptions.index("median"))
    if probability.shape != (CELLS, CELLS):
        sys.exit(f"The map has {probability.shape} cells, not {CELLS} x {CELLS}.")
    found = []
    with (folder / f"{peer.lower()}.csv").open() as file:
        for record in csv.DictReader(file):
            x, y, mean, variance = map(float, record.values())
            column, row = map(math.floor, cell_at * (x, y))
            expected = 1 - NormalDist(mean, math.sqrt(variance)).cdf(math.log(THRESHOLD))
            found.append(abs(float(probability[row, column]) - expected))
            found.append(abs(math.log(median[row, column]) - mean))
    return found


def measure(folder: Path, family: str, repeats: int) -> dict[str, list[Run]]:
    write_inputs(folder, family)
    commands = {side: side_command(side, folder, family) for side in ("geoexceed", *PEERS[family])}
    commands["command"] = [*geoexceed_command(folder), "--overwrite"]
    # In turns, so that a busy spell slows all.
    rounds = [{side: run_once(each) for side, each in commands.items()} for _ in range(repeats)]
    return {side: [each[side] for each in rounds] for side in commands}


def report(folder: Path, family: str, runs: dict[str, list[Run]]) -> None:
    apart = {peer: differences(folder, peer) for peer in PEERS[family]}
    for peer, found in apart.items():
        if not all(difference <= AGREEMENT for difference in found):
            sys.exit(f"The maps differ from {peer}'s by over {AGREEMENT:g}, or have empty cells.")

    def computation(side: str) -> Cost:
        costs = (Cost(**json.loads(run.printed)) for run in runs[side])
        return min(costs, key=lambda cost: cost.wall)

    whole = {"geoexceed, to its written files": fastest(runs["command"]).cost}
    whole |= {peer: fastest(runs[peer]).cost for peer in apart}
    whole["gstat, krige() alone"] = computation("gstat")
    print(f"\n{family}: whole processes\n\n{ratio_table(whole)}")
    alone = {side: computation(side) for side in ("geoexceed", *apart)}
    print(f"\n{family}: the computation alone\n\n{ratio_table(alone)}\n")
    for peer, found in apart.items():
        print(f"In {len(found) // 2} random cells, {peer} differs by at most {max(found):.1e}.")


def profile_table(folder: Path, repeats: int) -> str:
    write_inputs(folder)
    runs = [run_once(side_command("profile", folder, "matern")) for _ in range(repeats)]
    steps = json.loads(fastest(runs).printed.splitlines()[-1])
    steps["All"] = total = sum(steps.values())
    rows = (f"| {step} | {cpu:.2f} | {cpu / total:.0%} |" for step, cpu in steps.items())
    return "\n".join(["| Step | CPU (s) | Share |", "|---|--:|--:|", *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3, help="report the best of so many runs")
    parser.add_argument("--only", choices=[*PEERS, "profile"])
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    families = [family for family in PEERS if options.only in (None, family)]
    if families and shutil.which("Rscript") is None:
        sys.exit("This needs R with gstat. On Debian: sudo apt install r-cran-gstat")
    compileall.compile_dir(ROOT / "geoexceed", quiet=1)  # as installing it does
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print(f"{CELLS} x {CELLS} cells, one core, best of {options.repeats}.")
    with tempfile.TemporaryDirectory() as name:
        folder, runs = Path(name), {}
        for family in families:
            (folder / family).mkdir()
            runs[family] = measure(folder / family, family, options.repeats)
        for family in families:  # afterwards, since rasterio would count towards the peaks
            report(folder / family, family, runs[family])
        if options.only in (None, "profile"):
            print(f"\nWhere the Matérn map's time goes\n\n{profile_table(folder, options.repeats)}")


if __name__ == "__main__":
    main()
