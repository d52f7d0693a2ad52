"""Joint draws of what one kriged part gets wrong.

In the terms of `kriging.py`, with W a draw before conditioning, ε one of the readings' noise and
ξ one of the trend's doubt, the error is

    W − explained · (L⁻¹(W at the stations + ε) + L⁻¹XR ξ)  +  f · R ξ.

All but the last term is computed exactly at the stations and at some hundred evenly spread
points, for each term of the covariance. Given its values at the stations a term's error behaves
as the term does, so one `Extension` carries it to the other points whatever was read, and the cost
does not grow with the number of stations.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats, Indices, distances
from ..covariance import Term
from ..kriging import Kriging, squares
from .extension import extension
from .ordering import coarse_to_fine

EXACT_POINTS = 800
_NEGLIGIBLE = 3e-4  # of the variance that conditioning leaves


@dataclass(frozen=True, eq=False)
class Conditioning:
    """What a set of readings does at the exact points; per unit variance."""

    part: Kriging
    sites: Indices  # of each reading
    explained: tuple[Floats, ...]  # per term, (exact points, readings)
    noise_root: Floats  # (readings, 1) sds, or a (readings, readings) root of correlated noise


class ErrorSampler:
    """For parts with the correlation of `part`, whose stations are among `sites`.

    A draw is a linear function of `size` standard normal numbers.
    """

    def __init__(self, part: Kriging, points: Floats, sites: Floats | None = None) -> None:
        terms = part.covariance.terms
        self._sites = sites = np.unique(part.stations if sites is None else sites, axis=0)
        self._shares = [term.variance / part.covariance.variance for term in terms]
        order = coarse_to_fine(_in_unit_plane(terms[0], points))
        self._exact = np.vstack([sites, points[order[:EXACT_POINTS]]])
        self._roots = [_root(term.correlation(self._exact, self._exact)) for term in terms]

        left = 1 - squares(np.sum(self.conditioning(part).explained, axis=0)[len(sites) :])
        negligible = _NEGLIGIBLE * float(np.quantile(left, 0.1))
        ordered = np.vstack([sites, points[order]])
        self._extensions = [
            extension(term.kernel, _in_unit_plane(term, ordered), len(self._exact), negligible / s)
            for term, s in zip(terms, self._shares, strict=True)
        ]
        self._rows = [each.rows[len(sites) :][np.argsort(order)] for each in self._extensions]
        coarse = [root.shape[1] for root in self._roots]
        self._cuts = np.cumsum([*coarse, *(len(each.noise_sd) for each in self._extensions)])

    def conditioning(self, part: Kriging) -> Conditioning:
        explained = tuple(
            share * term.correlation(self._exact, part.stations) @ part.whitener
            for term, share in zip(part.covariance.terms, self._shares, strict=True)
        )
        factor = lapack.dtrtri(part.whitener)[0]
        if part.covariance.noise_terms:
            root = _root(factor.T @ factor - part.covariance.correlation(*[part.stations] * 2))
            root = np.pad(root, ((0, 0), (0, len(root) - root.shape[1])))
        else:
            root = np.sqrt(np.maximum((factor**2).sum(axis=0) - 1, 0))[:, None]
        sites = distances(part.stations, self._sites).argmin(axis=1)
        return Conditioning(part, sites, explained, root)

    def size(self, given: Conditioning) -> int:
        return int(self._cuts[-1]) + len(given.sites) + given.part.root.shape[1]

    def errors(self, given: Conditioning, terms: Floats, normals: Floats) -> Floats:
        """(points, draws), from the points' (points, 1 + covariates) terms and (size, draws)."""
        part, count = given.part, len(self._shares)
        *of_terms, rest = np.split(normals, self._cuts)
        noise, doubt = np.split(rest, [len(given.sites)])
        sds = [float(np.sqrt(share)) for share in self._shares]
        exact = [sds[k] * self._roots[k] @ of_terms[k] for k in range(count)]
        root = given.noise_root
        read = root * noise if root.shape[1] == 1 else root @ noise
        read += sum(each[given.sites] for each in exact)
        seen = part.whitener.T @ read + part.whitened_terms @ doubt
        values = None
        for k, (extend, rows) in enumerate(zip(self._extensions, self._rows, strict=True)):
            own = extend((exact[k] - given.explained[k] @ seen) / sds[k], of_terms[count + k])
            own = own.take(rows, axis=0)
            own *= sds[k]
            values = own if values is None else np.add(values, own, out=values)
        assert values is not None
        values += terms @ (part.root @ doubt)
        return values


def _in_unit_plane(term: Term, points: Floats) -> Floats:
    """In blocks, since a deformation takes memory for every pair of a point and a knot."""
    blocks = np.array_split(points, len(points) // 50_000 + 1)
    return np.vstack([term.to_unit_plane(each) for each in blocks])


def _root(correlation: Floats) -> Floats:
    """R with RRᵀ = correlation, which may be singular."""
    factor, pivots, rank, _ = lapack.dpstrf(correlation, lower=True)
    return np.tril(factor)[np.argsort(pivots), :rank]
