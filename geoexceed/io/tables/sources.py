"""Files, folders, archives, layers and data frames, opened as `Table`s."""

import os
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import pandas as pd

from ... import capacity
from ...data.stations import listing
from ...errors import InputError
from ...progress import warn
from ..local_files import local_file
from ..vectors import VECTOR_SUFFIXES, read_vector, source_files
from .columns import quoted
from .contents import TABLE_SUFFIXES, from_bytes, is_wanted, zips_tables
from .frames import from_frame
from .layout import NoTableError
from .table import Table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_LAYERS = (".gpkg", ".shp", ".geojson", ".fgb")


def open_table(source: Source, role: str) -> Table:
    """The one table in `source`. `role` says in messages what it is for, such as "sites"."""
    tables = open_tables(source, role)
    if len(tables) > 1:
        raise InputError(
            f"{listing((table.name for table in tables), most=5)} could each hold the {role}. "
            f"Give one, such as {quoted(tables[0].name)}."
        )
    return tables[0]


def open_tables(source: Source, role: str, skipped: Collection[Path] = ()) -> list[Table]:
    """Every table in `source`. The `skipped` files of a folder are used for something else."""
    if isinstance(source, pd.DataFrame):
        name = source.attrs.get("name", f"the {role} table")
        tables = [from_frame(source, name)]
    elif isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        is_folder = name and os.path.isdir(Path(name).expanduser())  # noqa: PTH112, never raises
        tables = list(_from_folder(name, role, skipped) if is_folder else _from_file(name, role))
    else:
        raise InputError(f"The {role} must be a file or a data frame, not {type(source).__name__}.")
    filled = [table for table in tables if len(table)]
    if not filled:
        name = tables[0].name if len(tables) == 1 else name
        raise InputError(f"{name} has no rows. Give one that holds the {role}.")
    return filled


def _from_folder(folder: str, role: str, skipped: Collection[Path]) -> Iterator[Table]:
    root = Path(folder).expanduser()
    for path in sorted(root.rglob("*")):
        member = PurePosixPath(path.relative_to(root).as_posix())
        if not is_wanted(member, (*TABLE_SUFFIXES, *_LAYERS, ".zip")) or not path.is_file():
            continue
        is_result = path.parent != root and (path.parent / "run.json").exists()
        if not is_result and path.resolve() not in skipped:
            try:
                for table in _from_file(str(path), role):
                    yield replace(table, name=str(member.parent / table.name))
            except NoTableError:
                warn(f"{member} is passed over, as it holds no table.")


def _from_file(source: str, role: str) -> Iterator[Table]:
    file, _, sheet = source.partition("|layername=")
    suffix = Path(file).suffix.lower()
    if suffix in VECTOR_SUFFIXES and not (suffix == ".zip" and zips_tables(file, role)):
        layer = read_vector(source, role)
        yield from_frame(layer, layer.attrs["name"], tuple(source_files(source)))
        return
    path = local_file(file, role)
    try:
        capacity.FILE_BYTES.check(path.stat().st_size, source)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror}.") from None
    for table in from_bytes(content, path.name, path.name, sheet):
        yield replace(table, files=(path,))
