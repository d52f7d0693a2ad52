"""Keeping PROJ from the network, and from files that a coordinate system names."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

from pyproj import network

_NAMED = re.compile(
    r'PARAMETERFILE\["(?:[^"]|"")*",\s*"((?:[^"]|"")*)"'
    r'|\b(?:\w*grids?|file|model|init)\s*=\s*((?:""[^"]*""|[^\s"])+)',
    re.IGNORECASE,
)
_SWITCH = RLock()


def outside_file(definition: str) -> str | None:
    """A grid that WKT or a PROJ string names by a path or an address, not as one of PROJ's own."""
    names = (first or second for first, second in _NAMED.findall(definition))
    return next((name for name in names if re.search(r"[/\\]", name)), None)


@contextmanager
def offline() -> Iterator[None]:
    """With its network on, as conda sets it, PROJ downloads the grids that a datum calls for.

    The setting is the whole program's, so it is put back, and one thread at a time changes it.
    """
    with _SWITCH:
        if network.is_network_enabled():
            network.set_network_enabled(False)
            try:
                yield
            finally:
                network.set_network_enabled(True)
            return
    yield
