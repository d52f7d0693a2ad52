"""How often the fit's 90% intervals hold the truth, over many simulated series.

python -m benchmarks.recovery [SERIES]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import geoexceed as gx
from tests.brute_force import CRS
from tests.simulation import TRUTH, bent, simulate

FITTED, HIDDEN, DAYS = 35, 15, 150
TILT = {"azimuth": 60, "ratio": 0.6}
CASES = {
    "isotropic": ({}, {"isotropic": True}),
    "two thirds missing": ({"missing": 0.67}, {"isotropic": True}),
    "anisotropic": ({"tilt": TILT}, {"anisotropy": True}),
    "deformed": ({"warp": bent, "seasonal": 1}, {"deformation": True, "basis": 1}),
}


def one_series(seed: int, truth: dict, structure: dict) -> pd.DataFrame:
    """Per parameter, the estimate over the truth and whether the interval holds the truth."""
    table = simulate(seed, FITTED + HIDDEN, DAYS, **truth).table
    seen = table["station"] < f"S{FITTED:03}"
    options = {"input_crs": CRS, "value": "PM10", "covariate": ["height", "wind"]}
    fit = gx.fit(table[seen], transform="log", **options, **{"basis": 0, **structure})

    known = pd.Series(TRUTH | {f"anisotropy {key}": value for key, value in TILT.items()})
    known = known.drop(["nugget", "lasting nugget"])  # the fit takes most of them as local
    if "warp" in truth:  # the deformed plane's scale and shear are not those of the true one
        known = known.drop(["range_km", "anisotropy azimuth", "anisotropy ratio"])
    found = fit.parameters.join(known.rename("truth"), how="inner")
    held = found["truth"].between(found["low"], found["high"]).astype(float)
    result = pd.DataFrame({"ratio": found["value"] / found["truth"], "held": held})

    inside = []
    for date in table["date"].unique()[10::70]:
        new = table[~seen & (table["date"] == date)]
        if len(new):
            day, at = table[seen & (table["date"] == date)], new.drop(columns=["date", "PM10"])
            points = gx.exceedance_map(day, threshold=30, model=fit, at=at, **options).points
            observed = new["PM10"].to_numpy()
            inside += list((points["p05"] < observed) & (observed < points["p95"]))
    result.loc["readings at new stations"] = np.nan, np.mean(inside)
    return result


def main(count: int) -> None:
    warnings.simplefilter("ignore", gx.GeoexceedWarning)
    tables = {}
    for name, case in CASES.items():
        every = pd.concat([one_series(seed, *case) for seed in range(count)])
        tables[name] = every.groupby(level=0, sort=False).agg({"ratio": "median", "held": "mean"})
    print(pd.concat(tables, axis=1).to_string(float_format="%.2f", na_rep=""))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
