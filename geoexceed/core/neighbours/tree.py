"""Stations in a tree of ever smaller clusters, from which each area picks its own detail."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices

PATCH = 150  # stations at most
_ONE_PLACE_KM = 1e-9


@dataclass(frozen=True, eq=False)
class Tree:
    """Arrays have a row per node, level after level. A node is the run `order[first:last]`."""

    order: Indices
    first: Indices
    last: Indices
    child: Indices  # the first of two, or 0 for a single station
    box: Floats  # (nodes, 2, 2): the lowest and the highest corner of its stations
    cell: Floats  # the same of its share of the network's box
    centre: Floats
    radius: Floats  # the root mean square distance of its stations from the centre

    @classmethod
    def of(cls, stations: Floats) -> "Tree":
        """Each node is halved across its longer side."""
        order, levels, nodes = np.arange(len(stations)), [], 0
        first, last = np.array([0]), np.array([len(stations)])
        cell = np.array([[stations.min(axis=0), stations.max(axis=0)]])
        while len(first):
            count, each = last - first, np.arange(len(first))
            starts, node = np.cumsum(count) - count, each.repeat(count)
            within = np.arange(len(node)) - starts[node]
            rows = first[node] + within
            places = stations[order[rows]]
            low, high = np.minimum.reduceat(places, starts), np.maximum.reduceat(places, starts)
            centre = np.add.reduceat(places, starts) / count[:, None]
            radius = np.sqrt(np.bincount(node, ((places - centre[node]) ** 2).sum(axis=1)) / count)

            axis = np.argmax(high - low, axis=1)
            middle, one_place = (low + high)[each, axis] / 2, (high - low).max(1) < _ONE_PLACE_KM
            beyond = places[np.arange(len(node)), axis[node]] > middle[node]
            beyond = np.where(one_place[node], 2 * within >= count[node], beyond)
            order[rows] = order[rows][np.argsort(2 * node + beyond, kind="stable")]

            split, nodes = count > 1, nodes + len(first)
            child = split * (nodes + 2 * np.cumsum(split) - 2)
            levels.append((first, last, child, np.stack([low, high], 1), cell, centre, radius))
            border = last - np.add.reduceat(beyond.astype(int), starts)
            first = np.column_stack([first, border])[split].ravel()
            last = np.column_stack([border, last])[split].ravel()
            halves = np.stack([cell, cell], axis=1)
            halves[each, 0, 1, axis] = halves[each, 1, 0, axis] = middle
            cell = halves[split].reshape(-1, 2, 2)
        return cls(order, *map(np.concatenate, zip(*levels, strict=True)))

    @cached_property
    def count(self) -> Indices:
        return self.last - self.first

    @cached_property
    def _inner(self) -> Indices:
        return np.flatnonzero(self.child)

    @cached_property
    def _corners(self) -> Floats:
        """(lowest and highest, x and y, inner nodes), which is quick to sum over."""
        return np.ascontiguousarray(self.box[self._inner].transpose(1, 2, 0))

    @cached_property
    def _sizes(self) -> Floats:
        return np.hypot(*(self._corners[1] - self._corners[0]))

    @cached_property
    def patches(self) -> Indices:
        """The largest nodes of at most PATCH stations. Their cells tile the network's box."""
        children = self.child[self.count > PATCH]
        nodes = np.concatenate([[0], children, children + 1])
        return nodes[self.count[nodes] <= PATCH]

    def rows(self, node: int) -> Indices:
        return self.order[self.first[node] : self.last[node]]

    def share_out(self, points: Floats) -> Iterator[tuple[int, Indices]]:
        """Each patch that holds any of the points, and which. Outer patches reach to infinity."""
        pending = [(0, np.arange(len(points)))]
        while pending:
            node, chosen = pending.pop()
            if len(chosen) and self.count[node] <= PATCH:
                yield node, chosen
            elif len(chosen):
                child = int(self.child[node])
                axis = int(np.argmax(self.box[node, 1] - self.box[node, 0]))
                beyond = points[chosen, axis] > self.cell[child, 1, axis]
                pending += [(child + 1, chosen[beyond]), (child, chosen[~beyond])]

    def around_patch(self, patch: int, count: int, *, earlier_only: bool = False) -> Indices:
        """About `count` nodes that hold all other stations, or all that come before the patch."""
        (low, high), (cell_low, cell_high) = self._corners, self.cell[patch][..., None]
        gaps = np.maximum(np.maximum(low - cell_high, cell_low - high), 0)
        width = float(np.linalg.norm(cell_high - cell_low))
        urgency = self._urgency(np.sqrt(gaps[0] ** 2 + gaps[1] ** 2), width)
        before, after = self.last <= self.first[patch], self.first >= self.last[patch]
        wanted, above = before | (after & (not earlier_only)), ~before & ~after
        urgency *= wanted[self._inner]
        urgency[(above & (self.count > self.count[patch]))[self._inner]] = np.inf
        nodes = self._cut(urgency, count)
        return nodes[wanted[nodes]]

    def around_area(self, apart: Floats, count: int) -> Indices:
        """At most `count` nodes that hold all stations, given each one's distance from an area."""
        runs = np.column_stack([self.first, self.last])[self._inner].ravel()
        nearest = np.minimum.reduceat(np.append(apart[self.order], np.inf), runs)[::2]
        touching = (nearest == nearest[0]) & (self.count[self._inner] > PATCH)
        width = float(np.quantile(self._sizes[touching], 0.1))
        return self._cut(self._urgency(nearest, width), count)

    def _urgency(self, apart: Floats, width: float) -> Floats:
        """What opening each inner node is worth, to an area whose patches are `width` across.

        No child's is above its parent's. The root of the size gave a third of the error that the
        size itself did, since close pairs nearby show the field's slope.
        """
        return np.sqrt(self._sizes) / (apart + width / 20 + _ONE_PLACE_KM)

    def _cut(self, urgency: Floats, count: int) -> Indices:
        """What is left once the most urgent inner nodes are opened."""
        bar = np.partition(urgency, -count)[-count] if count < len(urgency) else 0
        opened = self._inner[(urgency > bar) | np.isinf(urgency)]
        children = self.child[opened]
        return np.setdiff1d(np.concatenate([[0], children, children + 1]), opened)
