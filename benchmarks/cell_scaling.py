"""How the time and the memory of `map` grow from 1 to 100 million cells.

    python -m benchmarks.cell_scaling [--most MILLIONS] [--only CASE]

The stations and the model are those of `large_map`. The case `regions` also has a mask and
--like, and `thin` is a strip of 100 rows. It needs 4 GB of free temporary space.
"""

import argparse
import math
import shutil
import sys
import tempfile
from pathlib import Path

from .large_map import EXTENT, THRESHOLD, write_inputs
from .measure import ROOT, Cost, ratio_table, run_once

CASES = ("plain", "regions", "covariate", "thin")
THIN_ROWS = 100
PREPARE = """
import sys
import numpy as np, rasterio

folder, (west, south, east, north) = sys.argv[1], map(float, sys.argv[2:6])

def raster(name, side):
    cell = (east - west) / side
    return rasterio.open(
        f"{folder}/{name}.tif", "w", "GTiff", side, side, 1, "EPSG:32632",
        rasterio.Affine(cell, 0, west, 0, -cell, north), "float32", tiled=True, sparse_ok=True,
    )

with raster("hills", 500) as file:
    row, column = np.indices((500, 500))
    file.write(300 + row * np.sin(row / 30) * np.cos(column / 40), 1)
for side in sys.argv[6:]:
    raster(f"like {side}", int(side)).close()
"""


def options_of(case: str, side: int, folder: Path) -> list[object]:
    """For `side` × `side` cells, or as many in a thin strip."""
    west, south, east, north = EXTENT
    model: list[object] = ["--model", folder / "model.json"]
    if case == "regions":
        states = ROOT / "sample_layers" / "german_states.gpkg"
        return [
            "--like",
            folder / f"like {side}.tif",
            "--mask",
            states,
            "--regions",
            states,
            *model,
        ]
    if case == "covariate":
        model += ["--covariate", f"hills={folder / 'hills.tif'}"]
    cell = (east - west) / side
    if case == "thin":
        cell = (east - west) / (side * side // THIN_ROWS)
        south = (south + north) / 2
        north = south + THIN_ROWS * cell
    return [f"--extent={west},{south},{east},{north}", "--cell-size", cell / 1000, *model]


def cost_of(case: str, side: int, folder: Path) -> Cost:
    command = [sys.executable, "-m", "geoexceed", "map", folder / "stations.csv", "--quiet"]
    command += ["--input-crs", "EPSG:32632", "--threshold", THRESHOLD, "--out", folder / "map"]
    shutil.rmtree(folder / "map", ignore_errors=True)
    return run_once([*command, *options_of(case, side, folder)]).cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--most", type=int, default=100, help="millions of cells")
    parser.add_argument("--only", choices=CASES)
    options = parser.parse_args()
    sides = {n: math.isqrt(n * 10**6) for n in (1, 10, 100) if n <= options.most}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(folder)
        run_once([sys.executable, "-c", PREPARE, folder, *EXTENT, *sides.values()])
        for case in [options.only] if options.only else CASES:
            costs = {f"{n} million": cost_of(case, side, folder) for n, side in sides.items()}
            print(f"\n{case}, with the report, on all cores\n\n{ratio_table(costs)}", flush=True)


if __name__ == "__main__":
    main()
