"""Some of a field's terms, apart from the others."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..covariance import Covariance, Term
from ..field import Field
from ..kernels import Kernel

_reach = lru_cache(maxsize=64)(Kernel.reach)


@dataclass(frozen=True)
class _Share(Covariance):
    """Only the `kept` terms count, but still per unit of the whole variance, as the solver's."""

    kept: tuple[Term, ...] = ()

    def _summed(self, of: Callable[[Term], Floats]) -> Floats:
        first, *others = self.kept or self.terms[:1]
        total = of(first)
        total *= first.variance / self.variance * bool(self.kept)
        for term in others:
            own = of(term)
            own *= term.variance / self.variance
            total += own
        return total


def share_of(field: Field, terms: Collection[Term]) -> Field:
    """The trend plus these terms, given the same readings. It serves `values` and covariances."""

    def share(whole: Covariance) -> Covariance:
        return _Share(whole.terms, whole.nugget, kept=tuple(t for t in whole.terms if t in terms))

    parts = (replace(part, covariance=share(part.covariance)) for part in field.parts)
    return replace(field, parts=tuple(parts))


def terms_of(field: Field) -> list[Term]:
    """Of all parts, with the finest first."""
    terms = (term for part in field.parts for term in part.covariance.terms)
    return sorted(terms, key=lambda term: term.shortest_length)


def variance_of(terms: Iterable[Term]) -> float:
    return sum(term.variance for term in terms)


def length_of(terms: Collection[Term]) -> float:
    """The distance in km over which their sum changes by its sd."""
    slopes = sum(term.variance / term.shortest_length**2 for term in terms)
    return float(np.sqrt(variance_of(terms) / slopes)) if terms else np.inf


def reach_of(terms: Iterable[Term], correlation: float) -> float:
    """The distance in km beyond which each undeformed term's correlation is below this."""
    return max((t.range_km * _reach(t.kernel, correlation) for t in terms), default=0.0)


def prior_between(terms: Iterable[Term], first: Floats, second: Floats) -> Floats:
    """(m, n) covariances of their sum, before any reading."""
    total = np.zeros((len(first), len(second)))
    for term in terms:
        own = term.correlation(first, second)
        own *= term.variance
        total += own
    return total
