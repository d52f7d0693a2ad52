"""How the cost of `map` grows with regions, with a border's vertices, and with --radius.

python -m benchmarks.region_scaling
"""

import json
import sys
import tempfile
from pathlib import Path

from .measure import ROOT, Run, after_loading, fastest, ratio_table, run_once, tenfold_table

MODEL = {
    "transform": "log",
    "covariance": {"family": "matern", "variance": 0.115, "range_km": 62, "nugget": 0.075},
}
PREPARE = """
import sys
import geopandas as gpd, numpy as np, shapely

folder, random = sys.argv[1], np.random.default_rng(1)

def write(name, shapes):
    gpd.GeoSeries(shapes, crs="EPSG:32632").to_file(f"{folder}/{name}.gpkg")

write("monitor", [shapely.Point(600e3, 5650e3)])
stations = gpd.read_file("sample_layers/pm10_germany_2005.gpkg")
stations[stations["date"].astype(str) == "2005-03-24"].to_file(f"{folder}/day.gpkg")
seeds = shapely.multipoints(random.uniform([330e3, 5280e3], [880e3, 6030e3], (3000, 2)))
districts = shapely.get_parts(shapely.voronoi_polygons(seeds)) & seeds.envelope
districts = random.permutation(districts)
for count in (300, 3000):
    write(f"{count} districts", districts[:count])

# A coast, rough at every scale down to its vertices, and every hundredth vertex of it.
waves = np.arange(1, 25_001)
spectrum = np.append(0, waves**-1.25 * np.exp(2j * np.pi * random.random(len(waves))))
radius = 80e3 + 10e3 * 25_000 * np.fft.irfft(spectrum)
ring = 650e3 + 5500e3j + radius * np.exp(2j * np.pi * np.arange(50_000) / 50_000)
for step in (100, 1):
    write(f"{50_000 // step} vertices", [shapely.Polygon(ring[::step, None].view(float))])
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_once([sys.executable, "-c", PREPARE, folder])  # apart, to keep this process small
        (folder / "model.json").write_text(json.dumps(MODEL))

        def run(*options: object, stations: Path = folder / "day.gpkg") -> Run:
            words = ["map", stations, "--threshold", "50", "--workers", "1", "--no-report"]
            command = after_loading([*words, *options, "--out", folder / "out"])
            return fastest([run_once(command) for _ in range(2)])

        fixed = ("--model", folder / "model.json")

        def in_regions(*names: str) -> dict[str, Run]:
            options = (*fixed, "--at", folder / "monitor.gpkg")
            return {name: run(*options, "--regions", folder / f"{name}.gpkg") for name in names}

        print(tenfold_table(in_regions("300 districts", "3000 districts")), flush=True)
        coasts = in_regions("500 vertices", "50000 vertices")
        print(ratio_table({name: each.cost for name, each in coasts.items()}), "\n")
        series = ROOT / "sample_layers" / "pm10_germany_2005.gpkg"
        for title, options, stations in (
            ("given model", fixed, folder / "day.gpkg"),
            ("given model, 1 km cells", (*fixed, "--cell-size", "1"), folder / "day.gpkg"),
            ("fitted to the year", ("--date", "2005-03-24"), series),
        ):
            costs = {title: run(*options, stations=stations).cost}
            costs["with --radius 25"] = run(*options, "--radius", "25", stations=stations).cost
            print(ratio_table(costs), "\n")


if __name__ == "__main__":
    main()
