"""Time and memory of `daily` for a period, and for one ten times as long.

python -m benchmarks.daily_scaling
"""

import datetime
import json
import math
import random
import tempfile
from pathlib import Path

from .measure import after_loading, run_once, tenfold_table

STATIONS, DAYS = 30, 183
COVARIANCE = {"family": "matern", "variance": 0.15, "range_km": 20, "nugget": 0.02}


def write_readings(path: Path, days: int) -> None:
    draw = random.Random(1)
    places = [(draw.uniform(5e5, 6e5), draw.uniform(50e5, 51e5)) for _ in range(STATIONS)]
    with path.open("w") as file:
        file.write("station,date,x,y,value\n")
        for day in range(days):
            date, phase = datetime.date(2005, 1, 1) + datetime.timedelta(day), draw.uniform(0, 7)
            for station, (x, y) in enumerate(places):
                value = 40 * math.exp(0.5 * math.sin(x / 4e4 + phase) + draw.gauss(0, 0.15))
                file.write(f"S{station},{date},{x:.0f},{y:.0f},{value:.1f}\n")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, model = Path(name), Path(name) / "model.json"
        model.write_text(json.dumps({"format": 1, "transform": "log", "covariance": COVARIANCE}))
        runs = {
            "field": ["--model", model, "--cell-size", 0.4],
            "bootstrap": ["--method", "kernel", "--bandwidth", 3, "--bootstrap", 200],
        }
        runs["bootstrap"] += ["--cell-size", 2]
        for label, options in runs.items():
            found = {}
            for days in (DAYS, 10 * DAYS):
                write_readings(folder / "readings.csv", days)
                words = ["daily", folder / "readings.csv", "--input-crs", "EPSG:32632", *options]
                words += ["--threshold", 50, "--workers", 1, "--no-report"]
                command = after_loading([*words, "--out", folder / "out"])
                found[f"{label}, {days} days"] = run_once(command)
            print(tenfold_table(found), flush=True)


if __name__ == "__main__":
    main()
