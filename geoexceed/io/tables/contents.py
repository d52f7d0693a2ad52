"""The tables in a file's content: text, a workbook, Parquet, or an archive of those."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from ... import capacity
from ...data.stations import listing
from ...errors import InputError
from ...progress import check_cancelled, warn
from ..local_files import local_file
from ..packing import check_members, gunzipped, unpacking, unzipped
from . import parquet
from .delimited import read_delimited
from .frames import from_frame
from .layout import NoTableError
from .table import Table
from .workbooks import WORKBOOKS, sheets_as_csv

_NOT_TABLES = (".kml", ".gml", ".tif", ".dbf", ".7z", ".rar", ".tar", ".tgz")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".gz", ".parquet", *WORKBOOKS)


def from_bytes(content: bytes, file: str, name: str, sheet: str = "") -> Iterator[Table]:
    """`file` gives the kind by its suffix, and `name` is for messages."""
    check_cancelled()
    content, file = _without_gzip(content, file, name)
    suffix = Path(file).suffix.lower()
    if suffix in _NOT_TABLES:
        raise InputError(
            f"{name}: tables cannot be read from this kind of file. Give CSV, Excel, Parquet, "
            "GeoPackage or GeoJSON."
        )
    if suffix == ".zip":
        yield from _from_zip(content, name)
    elif suffix == ".parquet" or content.startswith(parquet.SIGNATURE):
        yield from_frame(parquet.read_parquet(content, name), name)
    elif suffix in WORKBOOKS and not content.isascii():  # portals give CSV the suffix .xls
        yield from _from_sheets(sheets_as_csv(content, suffix, name), name, sheet)
    else:
        yield read_delimited(content, name)


def _from_sheets(sheets: dict[str, bytes], name: str, chosen: str) -> Iterator[Table]:
    if chosen and chosen not in sheets:
        raise InputError(f"{name} has no sheet {chosen!r}. Choose among {listing(sheets)}.")
    for title in [chosen] if chosen else sheets:
        try:
            yield read_delimited(sheets[title], name + f"|layername={title}" * (len(sheets) > 1))
        except NoTableError:
            if chosen or len(sheets) == 1:
                raise
            warn(f"{name}: sheet {title} is passed over, as it holds no table.")


def _without_gzip(content: bytes, file: str, name: str) -> tuple[bytes, str]:
    while Path(file).suffix.lower() == ".gz":
        content, file = gunzipped(content, name), file[: -len(".gz")]
        file = "" if file.lower().endswith(".zip") else file  # archives do not nest
    return content, file


def _from_zip(content: bytes, name: str) -> Iterator[Table]:
    with unpacking(name):
        archive = zipfile.ZipFile(io.BytesIO(content))
    members = [
        m for m in archive.infolist() if is_wanted(PurePosixPath(m.filename), TABLE_SUFFIXES)
    ]
    check_members(members, name)
    total = 0
    for member in sorted(members, key=lambda member: member.filename):
        own = f"{name}/{member.filename}"
        inner, file = _without_gzip(unzipped(archive, member, name), member.filename, own)
        if (total := total + len(inner)) > capacity.ARCHIVE_BYTES.most:
            raise capacity.ARCHIVE_BYTES.error(name)
        try:
            yield from from_bytes(inner, file, own)
        except NoTableError:
            warn(f"{own} is passed over, as it holds no table.")


def zips_tables(file: str, role: str) -> bool:
    path = local_file(file, role)
    with unpacking(path.name), zipfile.ZipFile(path) as archive:
        return not any(member.lower().endswith(".shp") for member in archive.namelist())


def is_wanted(member: PurePosixPath, suffixes: tuple[str, ...]) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in member.parts)
    return member.suffix.lower() in suffixes and not hidden
