"""Which days and stations a fit looks at."""

from collections.abc import Sequence

import numpy as np

from ...errors import ModelError
from ..arrays import Floats, Indices, distances
from ..model import Day, evenly
from .panel import Panel

_FEWEST_PLACES = 3
_FEWEST_CONTRASTS = 4  # with fewer, the uncertain variance makes every interval useless
_MOST_STATIONS = 400
_GROUPS = 25  # in a sample of them
_MOST_SAMPLES = 8
_FEWEST_DAYS = 12
_WORK_LIMIT = 4e8  # in (stations + 30)³ summed over days: a year of 70 stations


def usable_days(days: Sequence[Day], covariates: int, most: int | None = None) -> list[Day]:
    """The days that say something of the covariance, thinned evenly where there are too many.

    A day of a large network comes as several samples.
    """
    places = [len(np.unique(day.stations.view(complex))) for day in days]
    fewest = _FEWEST_PLACES + covariates
    enough = [day for day, count in zip(days, places, strict=True) if count >= fewest]
    varied = [day for day in enough if np.ptp(day.values) > 0]
    if enough and not varied:
        raise ModelError(
            f"Every station reads the same ({enough[0].values[0]:g}), so no spread can be "
            "estimated. Check the value column, add other days, or give a model with --model."
        )
    if sum(len(day.values) - 1 - covariates for day in varied) < _FEWEST_CONTRASTS:
        count = max(places)
        raise ModelError(
            f"Readings at {count} place{'s are' if count > 1 else ' are'} too few to fit a model, "
            f"which needs {_FEWEST_CONTRASTS + 1 + covariates} on one day, or {fewest} on each of "
            "several days. Add stations, or give a model with --model."
        )
    work = sum((min(len(day.values), _MOST_STATIONS) + 30) ** 3 for day in varied)
    count = min(most or len(varied), max(_FEWEST_DAYS, int(len(varied) * _WORK_LIMIT / work)))
    chosen = evenly(varied, count)
    each = max(_MOST_SAMPLES // len(chosen), 1)
    return [day.only(rows) for day in chosen for rows in samples(day.stations, each)]


def affordable(panel: Panel) -> Panel:
    """About 400 sites and, of a long record, whole fortnights spread over it.

    Where those would miss much of a covariate's variation, as with a week of smoke, the sites and
    the fortnights that have most of it are added.
    """
    sites, fortnight = np.zeros(len(panel.places), bool), panel.day // 14
    sites[samples(panel.places, 1)[0]] = True
    work = ((np.bincount(panel.day[sites[panel.site]]) + 30.0) ** 3).sum()
    stride = int(np.clip(work // (8 * _WORK_LIMIT), 1, max(len(panel.numbers) // 70, 1)))
    fortnights = np.arange(fortnight[-1] + 1) % stride == 0
    for column in panel.covariates.T:
        lasting = panel.site_means(column)[panel.site]
        for variation in (panel.within_days(part) ** 2 for part in (lasting, column - lasting)):
            if variation[sites[panel.site] & fortnights[fortnight]].mean() < variation.mean() / 2:
                sites[np.argsort(np.bincount(panel.site, variation))[-20:]] = True
                at_sites = np.bincount(fortnight, variation * sites[panel.site])
                fortnights[np.argsort(at_sites)[-2:]] = True
    return panel.only(sites[panel.site] & fortnights[fortnight])


def samples(stations: Floats, most: int = _MOST_SAMPLES) -> list[Indices]:
    """Up to `most` sets of stations that share none; of a small network, one with all.

    A set is made of groups from all over. Each has a station, its nearest neighbours, which show
    the nugget, and ever fewer farther ones. So every distance has its pairs, at any range. The sets
    all see the same field, so a fit must average their log likelihoods, and not add them.
    """
    if len(stations) <= _MOST_STATIONS:
        return [np.arange(len(stations))]
    left, random, found = np.lexsort(stations.T), np.random.default_rng(0), []
    steps = np.geomspace(1, len(stations) / _GROUPS, _MOST_STATIONS // _GROUPS).astype(int)
    ranks = np.maximum(steps - 1, np.arange(len(steps)))
    for _ in range(min(most, len(stations) // _MOST_STATIONS)):
        chosen = []
        for _ in range(_GROUPS):
            apart = distances(stations[random.choice(left, 1)], stations[left])[0]
            group = np.argsort(apart, kind="stable")[np.unique(np.minimum(ranks, len(left) - 1))]
            chosen.append(left[group])
            left = np.delete(left, group)
        found.append(np.sort(np.concatenate(chosen)))
    return found
