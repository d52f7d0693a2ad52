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
from ..arrays import Flags, Floats, Indices
from ..covariance import Covariance
from ..kriging import Area, Functionals, Kriging, Trend, cholesky_of, squares, whitener_of
from .tree import PATCH, Tree

# How many readings and means of clusters are solved together.
_AROUND_PATCH, _BEFORE_PATCH = 500, 150
_AROUND_AREA, _MOST_FOR_AREA = 1000, 3000
_RING = 8
_PROBES = 50  # along an area's edge, and as many inside
_CLOSE, _COARSE = 0.05, 0.15  # in standard deviations of the field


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
        points, turns = np.minimum(count, _RING)[:, None], np.arange(_RING)
        noise = (covariance.nugget + means[:, 0]) / count
        for term in (*covariance.terms, *covariance.noise_terms):
            radius = tree.radius[nodes] * np.sqrt(np.mean(np.hypot(*term.axes) ** -2.0))
            chords = 2 * radius[:, None] * np.abs(np.sin(np.pi * turns / points))
            within = (term.kernel.correlation(chords) * (turns < points) / points).sum(axis=1)
            blur = np.maximum(within + 1 - 2 * term.kernel.correlation(radius), 0)
            noise += term.variance * blur * (count > 1)
        return tree.centre[nodes], noise - covariance.nugget, means[:, 1:]


class Patchwork(Kriging):
    """It is not smooth where patches meet, so anything but single values needs `near`."""

    def moments(self, points: Floats, terms: Floats) -> Floats:
        found = np.empty((2, len(points)))
        for patch, chosen in self.whitener.tree.share_out(points):
            found[:, chosen] = self._on_patch(patch).moments(points[chosen], terms[chosen])
        return found

    def held_out(self, groups: Indices) -> Floats:
        """A group is the instruments at one place. With more than a patch holds, they get NaN."""
        found, tree = np.empty((3, len(groups))), self.whitener.tree
        for patch in tree.patches:
            check_cancelled()
            own = tree.rows(patch)
            labels = np.unique(groups[own], return_inverse=True)[1]
            found[:, own] = self._on_patch(patch).held_out(labels)
        found[:, (np.bincount(groups)[groups] > PATCH) | self._alone_tell_trend(groups)] = np.nan
        return found

    def _alone_tell_trend(self, groups: Indices) -> Flags:
        """Exact kriging sees that in a precision of 0, which the approximation blurs."""
        free = np.linalg.qr(self.terms[:, np.isinf(self.trend.variances)])[0]
        suspects = np.flatnonzero(np.bincount(groups, squares(free)) > 0.99)
        alone = [each for each in suspects if np.linalg.norm(free[groups == each], 2) > 1 - 1e-9]
        return np.isin(groups, alone)

    def near(self, area: Area) -> Kriging:
        """The set is enlarged where its field strays from the map's, as along a long road."""
        distances, tree = area.apart(self.stations), self.whitener.tree
        inside = self.stations[distances == 0]
        probes = np.vstack([each[:: len(each) // _PROBES + 1] for each in (area.outline, inside)])
        terms = np.tile(self.terms.mean(axis=0), (len(probes), 1))
        fine, remaining = self.moments(probes, terms)
        sd = np.sqrt(self.covariance.variance * max(remaining.mean(), 1e-12))
        for count in sorted({min(_AROUND_AREA + len(inside), _MOST_FOR_AREA), _MOST_FOR_AREA}):
            smooth = self._from(np.zeros(0, int), tree.around_area(distances, count))
            strays = np.sqrt(np.mean((smooth.moments(probes, terms)[0] - fine) ** 2)) / sd
            if strays < _CLOSE:
                break
        if strays > _COARSE:
            x, y = np.ptp(area.outline, axis=0)
            warn(
                f"A region of {x:,.0f} by {y:,.0f} km has more stations in or near it than its "
                "bounds can use. They rest on means of nearby readings, which may hide local peaks "
                "that the map shows. Split it into smaller parts."
            )
        return smooth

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
