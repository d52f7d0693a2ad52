"""A large network's field, kriged patch by patch from nearby readings and distant averages.

Near a patch every reading counts by itself. Farther away, ever larger clusters count as their
mean, which keeps what many noisy sensors say together. The trend and the misfit come from the
whole network, by Vecchia's approximation: each patch is conditioned on those before it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from ...progress import check_cancelled, warn
from ..arrays import Floats, Indices
from ..covariance import Covariance
from ..kriging import Apart, Functionals, Kriging, Trend, cholesky_of, whitener_of
from .tree import Tree

# How many readings and means of clusters are solved together.
_AROUND_PATCH, _BEFORE_PATCH = 500, 150
_AROUND_AREA, _MOST_FOR_AREA = 1000, 3000
_RING = 8
_COARSE = 0.3  # in standard deviations of the field


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Multiplies like the network's whitener."""

    covariance: Covariance
    stations: Floats
    extra_noise: Floats
    tree: Tree

    __array_ufunc__ = None  # so that numpy leaves `rows @ self` to this class

    def __rmatmul__(self, rows: Floats) -> Floats:
        columns = np.atleast_2d(rows).T
        whitened, totals = np.empty(columns.shape), self.running_totals(columns)
        for patch in self.tree.patches:
            check_cancelled()
            earlier = self.tree.around_patch(patch, _BEFORE_PATCH, earlier_only=True)
            own = self.tree.rows(patch)
            places, noise, values = self.clusters(earlier, totals)
            places, noise = (
                np.vstack([places, self.stations[own]]),
                np.append(noise, self.extra_noise[own]),
            )
            factor = cholesky_of(self.covariance, places, noise)[1]
            solved = solve_triangular(
                factor, np.vstack([values, columns[own]]), lower=True, check_finite=False
            )
            whitened[own] = solved[len(values) :]
        return whitened.T.reshape(rows.shape)

    def running_totals(self, columns: Floats) -> Floats:
        """Of the extra noise and the (stations, k) columns, in the tree's order and from 0."""
        ordered = np.column_stack([self.extra_noise, columns])[self.tree.order]
        return np.cumsum(np.vstack([0 * ordered[0], ordered]), axis=0)

    def clusters(self, nodes: Indices, totals: Floats) -> tuple[Floats, Floats, Floats]:
        """Each node as one reading at its centre: that place, its extra noise, and its columns.

        A cluster's mean differs from the field at its centre as the mean over a ring would.
        """
        tree, covariance, count = self.tree, self.covariance, self.tree.count[nodes]
        means = (totals[tree.last[nodes]] - totals[tree.first[nodes]]) / count[:, None]
        radius = tree.radius[nodes] * np.sqrt(np.mean(np.hypot(*covariance.axes) ** -2.0))
        points, turns = np.minimum(count, _RING)[:, None], np.arange(_RING)
        chords = 2 * radius[:, None] * np.abs(np.sin(np.pi * turns / points))
        within = (covariance.kernel.correlation(chords) * (turns < points) / points).sum(axis=1)
        blur = np.maximum(within + 1 - 2 * covariance.kernel.correlation(radius), 0)
        noise = (covariance.nugget + means[:, 0]) / count + covariance.variance * blur * (count > 1)
        return tree.centre[nodes], noise - covariance.nugget, means[:, 1:]


class Patchwork(Kriging):
    """It is not smooth where patches meet, so anything but single values needs `near`."""

    def moments(self, points: Floats, terms: Floats) -> Floats:
        found = np.empty((2, len(points)))
        for patch, chosen in self.whitener.tree.share_out(points):
            found[:, chosen] = self._on_patch(patch).moments(points[chosen], terms[chosen])
        return found

    def held_out(self, groups: Indices) -> Floats:
        """Groups must be small, as the instruments at one place are."""
        found, tree = np.empty((3, len(groups))), self.whitener.tree
        for patch in tree.patches:
            check_cancelled()
            own = tree.rows(patch)
            labels = np.unique(groups[own], return_inverse=True)[1]
            found[:, own] = self._on_patch(patch).held_out(labels)
        return found

    def near(self, apart: Apart) -> Kriging:
        distances, tree = apart(self.stations), self.whitener.tree
        inside = np.flatnonzero(distances == 0)
        nodes = tree.around_area(distances, min(_AROUND_AREA + len(inside), _MOST_FOR_AREA))
        smooth = self._from(np.zeros(0, int), nodes)
        if _AROUND_AREA + len(inside) > _MOST_FOR_AREA:
            self._warn_if_coarse(smooth, inside)
        return smooth

    def _warn_if_coarse(self, smooth: Kriging, inside: Indices) -> None:
        rows = inside[:: len(inside) // 24]
        where = self.stations[rows], self.terms[rows]
        (fine, remaining), coarse = self.moments(*where), smooth.moments(*where)[0]
        if np.mean((fine - coarse) ** 2) > _COARSE**2 * self.covariance.variance * remaining.mean():
            warn(
                f"A region with {len(inside):,} stations has more detail than its bounds can use. "
                "They rest on means of nearby readings, which may hide local peaks that the map "
                f"shows. Split it into parts of up to {_MOST_FOR_AREA - _AROUND_AREA:,} stations."
            )

    def functionals(self, correlation: Floats, terms: Floats) -> Functionals:
        raise TypeError("a patchwork is not one smooth field; call `near` first")

    @cached_property
    def _columns(self) -> Floats:
        return np.column_stack([self.readings - self.terms @ self.coefficients, self.terms])

    @cached_property
    def _totals(self) -> Floats:
        return self.whitener.running_totals(self._columns)

    def _on_patch(self, patch: int) -> Kriging:
        tree = self.whitener.tree
        return self._from(tree.rows(patch), tree.around_patch(patch, _AROUND_PATCH))

    def _from(self, rows: Indices, nodes: Indices) -> Kriging:
        """Exact kriging of these readings and clusters, around the whole network's trend."""
        network = self.whitener
        places, noise, columns = network.clusters(nodes, self._totals)
        places, columns = (
            np.vstack([self.stations[rows], places]),
            np.vstack([self._columns[rows], columns]),
        )
        whitener = whitener_of(
            network.covariance, places, np.append(network.extra_noise[rows], noise)
        )[1]
        whitened, terms = whitener.T @ columns, columns[:, 1:]
        return Kriging(
            self.covariance,
            places,
            terms,
            self.trend,
            whitener,
            self.root,
            whitened[:, 1:] @ self.root,
            columns[:, 0] + terms @ self.coefficients,
            self.coefficients,
            whitened[:, 0],
            self.squared_length,
        )


def condition_in_patches(
    covariance: Covariance,
    stations: Floats,
    readings: Floats,
    trend: Trend,
    terms: Floats,
    extra_noise: Floats | float = 0.0,
) -> Kriging:
    """As `kriging.condition`."""
    noise = np.broadcast_to(extra_noise, len(stations))
    network = Neighbours(covariance, stations, noise, Tree.of(stations))
    return Patchwork.of(covariance, stations, readings, trend, terms, network)
