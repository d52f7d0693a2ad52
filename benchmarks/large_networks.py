"""Whole runs on a continent's network: fitting, mapping and the report, on all cores.

    python -m benchmarks.large_networks [CASE ...] [--folder DIR]

The networks are simulated, and the grid has 500 × 500 cells. With --folder, inputs and results
are kept there.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from .measure import run_once

SIDES_KM = {"stations": 3000, "sensors": 1000}
PREPARE = f"""
import sys
import geopandas as gpd, numpy as np, shapely
from tests.large_networks import CRS, DAILY, metres, one_day, series

folder, sides = sys.argv[1], {SIDES_KM}
networks = {{
    "stations": series(1, 5000, sides["stations"], 365),
    "sensors": one_day(1, 50_000, sides["sensors"], DAILY | {{"range_km": 20, "nugget": 0.1}}),
}}
for name, network in networks.items():
    network.table().to_csv(f"{{folder}}/{{name}}.csv", index=False, float_format="%.7g")
    discs = shapely.buffer(shapely.points(metres(network.places[:10])), 10 * sides[name])
    gpd.GeoSeries(discs, crs=CRS).to_file(f"{{folder}}/{{name}}_regions.gpkg")
    box = shapely.box(*metres(np.outer([-0.5, 0.5], [sides[name]] * 2)).ravel())
    gpd.GeoSeries([box], crs=CRS).to_file(f"{{folder}}/{{name}}_area.gpkg")
"""
# The title, the command, the network, and whether it also bounds ten regions.
CASES = {
    "year": ("5,000 stations, 365 days", "daily", "stations", False),
    "day": ("One of those days, and ten regions", "map", "stations", True),
    "sensors": ("50,000 sensors, one day, and ten regions", "map", "sensors", True),
}


def command(case: str, folder: Path) -> list[object]:
    _, tool, network, with_regions = CASES[case]
    words = [sys.executable, "-m", "geoexceed", tool, folder / f"{network}.csv", "--threshold", 50]
    words += ["--input-crs", "EPSG:3035", "--crs", "EPSG:3035", "--out", folder / case]
    words += ["--mask", folder / f"{network}_area.gpkg", "--cell-size", SIDES_KM[network] / 500]
    if with_regions:
        words += ["--date", "2021-01-01", "--regions", folder / f"{network}_regions.gpkg"]
    return [*words, "--overwrite", "--quiet"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--folder", type=lambda name: Path(name).resolve())
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as name:
        folder = options.folder or Path(name)
        folder.mkdir(exist_ok=True)
        run_once([sys.executable, "-c", PREPARE, folder])
        print("| | Wall (s) | CPU (s) | Peak (MB) | Written (MB) |\n|---|--:|--:|--:|--:|")
        for case in options.cases or CASES:
            cost = run_once(command(case, folder)).cost
            written = sum(path.stat().st_size for path in (folder / case).iterdir()) / 1e6
            figures = (f"{each:,.0f}" for each in (cost.wall, cost.cpu, cost.peak_mb, written))
            print(f"| {CASES[case][0]} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
