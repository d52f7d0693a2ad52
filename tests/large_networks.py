"""Networks of thousands of stations, crowded into cities. Shares no code with geoexceed.

A field is a sum of waves drawn from the Matérn 5/2 spectrum, so it has a value at any place and
needs no matrix of all the stations.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

CRS = "EPSG:3035"
CENTRE_KM = np.array([4321.0, 3210.0])  # where that plane is true
LEVEL, FIRST_DAY = 3.2, np.datetime64("2021-01-01")
DAILY = {"family": "matern", "smoothness": 2.5, "variance": 0.15, "range_km": 80, "nugget": 0.03}
LASTING = {"family": "matern", "smoothness": 2.5, "variance": 0.06, "range_km": 40, "nugget": 0.02}
_WAVES = 1500


def crowded(random, count, side_km):
    """A third lie anywhere in a square around (0, 0), and the rest in cities of Zipf's sizes."""
    cities = random.uniform(-side_km / 2, side_km / 2, (max(count // 100, 3), 2))
    sizes = 1 / np.arange(1, len(cities) + 1)
    city = random.choice(len(cities), count - count // 3, p=sizes / sizes.sum())
    spread = side_km / 100 * sizes[city, None] ** 0.3
    urban = cities[city] + spread * random.standard_normal((len(city), 2))
    rural = random.uniform(-side_km / 2, side_km / 2, (count // 3, 2))
    return random.permutation(np.vstack([urban, rural]))


def fields(random, spec, places, count=1):
    """(places, count) independent fields, without noise."""
    waves = random.standard_normal((2, _WAVES)) / np.sqrt(random.chisquare(5, _WAVES))
    heights = random.standard_normal((2, _WAVES, count)) * np.sqrt(spec["variance"] / _WAVES)
    parts = np.array_split(places / spec["range_km"], len(places) // 2000 + 1)
    phases = (part @ waves for part in parts)
    return np.vstack([np.cos(each) @ heights[0] + np.sin(each) @ heights[1] for each in phases])


def readings(random, spec, places, count=1):
    noise = np.sqrt(spec["nugget"]) * random.standard_normal((len(places), count))
    return fields(random, spec, places, count) + noise


@dataclass
class Network:
    places: np.ndarray  # km
    logs: np.ndarray  # (stations, days); NaN where there is no reading

    def table(self, stations=slice(None)):
        site, day = np.nonzero(~np.isnan(self.logs[stations]))
        x, y = metres(self.places[stations])[site].T
        values = np.exp(self.logs[stations][site, day])
        return pd.DataFrame(
            {"station": site, "date": FIRST_DAY + day, "x": x, "y": y, "PM10": values}
        )


def metres(places):
    return (places + CENTRE_KM) * 1000


def one_day(seed, count, side_km, spec=DAILY):
    random = np.random.default_rng(seed)
    places = crowded(random, count, side_km)
    return Network(places, LEVEL + readings(random, spec, places))


def series(seed, count, side_km, days, missing=0.1):
    """Days have a correlation of 0.5, and each site has an effect that lasts."""
    random = np.random.default_rng(seed)
    places = crowded(random, count, side_km)
    logs = readings(random, DAILY, places, days)
    for day in range(1, days):
        logs[:, day] = 0.5 * logs[:, day - 1] + np.sqrt(0.75) * logs[:, day]
    logs += LEVEL + random.normal(0, 0.3, days) + readings(random, LASTING, places)
    return Network(places, np.where(random.random(logs.shape) < missing, np.nan, logs))
