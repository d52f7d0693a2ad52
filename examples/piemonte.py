"""The study of Cameletti, Ignaccolo and Sylvan, "Assessment and visualization of threshold
exceedance probabilities in complex space-time settings", on 24 of its 34 stations.

    python examples/piemonte.py DATA [FOLDER [REPLICATES]]

DATA holds observations.csv, stations.csv, border.geojson and the rasters named below. The
results go into FOLDER: `published` by the paper's scheme, and `dated` by the default one.
"""

import html
import re
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
from rasterio.features import geometry_mask

import geoexceed as gx

RASTERS = ("altitude", "WS", "HMIX", "EMI")
TOWNS = {"Torino": (396e3, 4991e3), "Novara": (470e3, 5032e3), "Cuneo": (384e3, 4916e3)}
DAYS_SHOWN = ("2005-11-19", "2005-12-31", "2006-01-30", "2006-03-06")  # the paper's Figure 5


def study(data: Path, scheme: str, folder: Path, replicates: int) -> None:
    gx.daily_exceedance(
        data / "observations.csv",
        sites=data / "stations.csv",
        input_crs="EPSG:32632",
        value="PM10",
        threshold=50,
        at_or_above=True,
        like=data / "altitude.tif",
        covariate=["x", "y", *(f"{name}={data / name}.tif" for name in RASTERS)],
        method="kernel",
        bandwidth=3,
        link="probit",
        covariance="spherical",
        bootstrap=replicates,
        scheme=scheme,
    ).save(folder, overwrite=True)


def describe(data: Path, folder: Path) -> None:
    def read(path: Path) -> np.ndarray:
        with rasterio.open(path) as file:
            return file.read()

    with rasterio.open(folder / "exceedance.tif") as file:
        dates, cells = file.descriptions, {town: file.index(*xy) for town, xy in TOWNS.items()}
        border = gpd.read_file(data / "border.geojson").to_crs(file.crs).geometry
        inside = geometry_mask(border, file.shape, file.transform, invert=True)
    daily = [read(folder / f"exceedance{end}.tif") for end in ("", "_p10", "_p90")]
    share, altitude = read(folder / "share_of_days.tif"), read(data / "altitude.tif")[0]

    page = html.unescape((folder / "report.html").read_text("utf-8"))
    print(f"\n{folder.name}:", *re.findall("The block length had [^<]*", page))
    for town, cell in cells.items():
        estimate, low, _, _, high = share[:5, cell[0], cell[1]]
        print(f"{town}: 0.75 or more on {estimate:.0%} of days ({low:.0%} to {high:.0%})")
    for name, part in (("below 400 m", altitude < 400), ("above 1,000 m", altitude > 1000)):
        print(f"Cells {name}: {share[0][inside & part].mean():.0%} of days")
    for date in DAYS_SHOWN:
        estimate, low, high = (each[dates.index(date)][cells["Torino"]] for each in daily)
        print(f"Torino on {date}: {estimate:.2f} ({low:.2f} to {high:.2f})")
    estimate, low, high = (each[:, inside & (altitude < 400)] for each in daily)
    outside = np.mean((estimate < low - 0.01) | (estimate > high + 0.01))
    print(f"Below 400 m, the 80% band is {np.mean(high - low):.2f} wide on average, ", end="")
    print(f"and misses the day's own estimate {outside:.0%} of the time")


def main(data: Path, folder: Path, replicates: int = 500) -> None:
    for name, scheme in (("published", "ordered"), ("dated", "dated")):
        study(data, scheme, folder / name, replicates)
        describe(data, folder / name)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[2] if len(sys.argv) > 2 else "piemonte")
    main(Path(sys.argv[1]), folder, *map(int, sys.argv[3:4]))
