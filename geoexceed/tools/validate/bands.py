"""Whether events happen no more often than their upper bounds allow, band by band."""

from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import Flags, Floats

EDGES = (0.0, 0.001, 0.01, 0.05, 0.2, 0.5, 1.0)
CONFIDENCE = 0.99  # one-sided, in each band


def check_bands(upper: Floats, exceeded: Flags) -> dict[str, Any]:
    """A band includes its lower edge. An empty one holds."""
    band = np.digitize(upper, EDGES[1:-1])
    bands = []
    for index, (low, high) in enumerate(pairwise(EDGES)):
        own, count = upper[band == index], int(exceeded[band == index].sum())
        limit = sampling_limit(own)
        bands.append(
            {
                "upper_from": low,
                "upper_to": high,
                "region_days": len(own),
                "exceedances": count,
                "allowed": float(own.sum()),
                "sampling_limit": limit,
                "holds": count <= limit,
            }
        )
    return {
        "holds": all(each["holds"] for each in bands),
        "share_under_5_percent": float(np.mean(upper < 0.05)),
        "bands": bands,
    }


def sampling_limit(chances: Floats) -> int:
    """The least k with P(Σ Bernoulli(chanceᵢ) ≤ k) ≥ CONFIDENCE, for independent events.

    The Poisson binomial law is convolved exactly: the low bands expect far less than one event.
    """
    mass = np.ones(1)
    for chance in chances:
        mass = np.convolve(mass, [1 - chance, chance])
    return int(np.searchsorted(np.cumsum(mass), CONFIDENCE))
