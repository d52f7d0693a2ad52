"""The covariance of readings: a sum of terms, and noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Floats, Indices
from .deformation import Deformation
from .kernels import Kernel
from .term import Anisotropy, Term

__all__ = ["Anisotropy", "Covariance", "Term"]


@dataclass(frozen=True)
class Covariance:
    """Correlations are covariances of the field over `variance`."""

    terms: tuple[Term, ...]  # of the field; a regional one comes first
    nugget: float  # the variance of every reading's noise, which is no part of the field
    noise_terms: tuple[Term, ...] = ()  # in the readings, but left out of the field

    @classmethod
    def single(
        cls,
        kernel: Kernel,
        variance: float,
        range_km: float,
        nugget: float,
        anisotropy: Anisotropy = Anisotropy(),  # noqa: B008
        deformation: Deformation | None = None,
    ) -> "Covariance":
        return cls((Term(kernel, variance, range_km, anisotropy, deformation),), nugget)

    @property
    def regional(self) -> Term:
        return self.terms[0]

    @property
    def local(self) -> tuple[Term, ...]:
        return tuple(term for term in self.terms if term.local)

    @cached_property
    def variance(self) -> float:
        """Of the field."""
        return sum(term.variance for term in self.terms)

    @property
    def smooth(self) -> bool:
        return all(term.kernel.smooth for term in self.terms)

    @property
    def shortest_length(self) -> float:
        """About the distance in km over which the field changes by its sd, where it is quickest."""
        return float(self._summed(lambda term: np.array(term.shortest_length**-2.0)) ** -0.5)

    def background(self) -> "Covariance":
        """The same readings, with the local terms left out of the field."""
        regional = tuple(term for term in self.terms if not term.local)
        return Covariance(regional, self.nugget, self.noise_terms + self.local)

    def scaled(self, factor: float) -> "Covariance":
        terms, noise_terms = (
            tuple(replace(term, variance=term.variance * factor) for term in each)
            for each in (self.terms, self.noise_terms)
        )
        return Covariance(terms, self.nugget * factor, noise_terms)

    def correlation(self, first: Floats, second: Floats) -> Floats:
        """(m, n), between two sets of points."""
        return self._summed(lambda term: term.correlation(first, second))

    def among_readings(self, stations: Floats) -> Floats:
        """(n, n): the readings' covariance over `variance`, but for the nugget."""
        correlation = self.correlation(stations, stations)
        for term in self.noise_terms:
            correlation += term.variance / self.variance * term.correlation(stations, stations)
        return correlation

    def within_groups(self, points: Floats, groups: Indices) -> Floats:
        """(m, k, k) correlations, for (m, k) positions among the points."""
        return self._summed(lambda term: term.within_groups(points, groups))

    def jet_correlation(
        self, points: Floats, along: Floats, across: Floats, others: Floats
    ) -> Floats:
        """(m, 4, n), as `Term.jet_correlation`."""
        return self._summed(lambda term: term.jet_correlation(points, along, across, others))

    def jet_self_correlation(self, points: Floats, along: Floats, across: Floats) -> Floats:
        """(m, 4, 4), as `Term.jet_self_correlation`."""
        return self._summed(lambda term: term.jet_self_correlation(points, along, across))

    def _summed(self, of: Callable[[Term], Floats]) -> Floats:
        """In place, because a large map spends most of its time here."""
        total = of(self.regional)
        if len(self.terms) > 1:
            total *= self.regional.variance / self.variance
            for term in self.terms[1:]:
                own = of(term)
                own *= term.variance / self.variance
                total += own
        return total
