"""Putting a run's files in their folder: all or none, and never over a file that is not ours."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from ..errors import OutputError
from ..progress import check_cancelled, warn
from .staging import HIDDEN, RECORD, Staging, held


def check_output_folder(
    folder: str | Path, *, overwrite: bool, names: Iterable[str], inputs: Iterable[Path]
) -> None:
    """Refuse now, before the work, what `staged_output` would refuse after it.

    It changes nothing, except to clear up after a run that was killed there.
    """
    folder, inputs = Path(folder).expanduser(), list(inputs)
    with _as_output_error(folder):
        existing = next(path for path in (folder, *folder.absolute().parents) if _exists(path))
        if not existing.is_dir():
            raise OutputError(f"{existing} is not a folder. Choose another --out.")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise OutputError(f"The folder {existing} is read-only. Choose another --out.")
        if _exists(folder / HIDDEN):
            with held(folder):
                pass
        ours = _earlier_outputs(folder, overwrite)
        for name in (*names, RECORD):
            _check_replaceable(folder / name, ours, inputs)


@contextmanager
def staged_output(folder: str | Path, *, overwrite: bool, inputs: Iterable[Path]) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, its files are moved into `folder`."""
    folder, inputs = Path(folder).expanduser(), list(inputs)
    check_output_folder(folder, overwrite=overwrite, names=(), inputs=inputs)
    created = list(takewhile(lambda path: not _exists(path), (folder, *folder.parents)))
    try:
        with _as_output_error(folder), held(folder) as staging:
            yield staging.new
            _publish(staging, overwrite, inputs)
    finally:
        for path in created:
            with suppress(OSError):  # it is not empty, as after a success
                path.rmdir()


@contextmanager
def _as_output_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"The results cannot be written to {folder}: {error.strerror or error}. Check its "
            "free space and permissions, and close its files in other programs."
        ) from error


def _exists(path: Path) -> bool:
    return os.path.lexists(path)


def _is_plain_file(path: Path) -> bool:
    return os.path.isfile(path) and not path.is_symlink()  # noqa: PTH113 (takes any name)


def _is_input(path: Path, inputs: list[Path]) -> bool:
    return path.exists() and any(Path(one).exists() and path.samefile(one) for one in inputs)


def _earlier_outputs(folder: Path, overwrite: bool) -> set[str]:
    """The files in `folder` that an earlier run says it wrote."""
    if not _is_plain_file(folder / RECORD):
        return set()
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (ValueError, RecursionError):
        return set()
    if not (isinstance(record, dict) and "format" in record):
        return set()
    listed = record.get("outputs")
    if not isinstance(listed, list):
        return set()
    if not overwrite:
        raise OutputError(
            f"{folder} holds the results of an earlier run. "
            "Add --overwrite to replace them, or choose another --out."
        )
    # Only names found in the folder count, so the list cannot lead out of it.
    found = (path for path in folder.iterdir() if path.name in listed and _is_plain_file(path))
    return {RECORD, *(path.name for path in found)}


def _check_replaceable(path: Path, ours: set[str], inputs: list[Path]) -> None:
    if _is_input(path, inputs):
        raise OutputError(
            f"{path} is an input of this run, and a result would replace it. "
            "Choose another --out, or move the file."
        )
    if _exists(path) and path.name not in ours:
        raise OutputError(
            f"{path} is in the way, and no earlier run lists it as its own, so it is never "
            "replaced. Choose another --out, or move the file."
        )
    # SQLite would apply the old file's pending changes to the new one.
    journal = path.with_name(path.name + "-wal")
    if _is_plain_file(journal) and journal.stat().st_size:
        raise OutputError(
            f"{path} is being edited in another program ({journal.name} is beside it). "
            "Close it there, or choose another --out."
        )


def _publish(staging: Staging, overwrite: bool, inputs: list[Path]) -> None:
    folder, arriving = staging.folder, staging.seal()
    check_cancelled()
    ours = _earlier_outputs(folder, overwrite)
    for name in arriving:
        _check_replaceable(folder / name, ours, inputs)
    leaving = [name for name in sorted(ours) if not _is_input(folder / name, inputs)]
    statistics = [folder / f"{name}.aux.xml" for name in leaving]
    leaving += [p.name for p in statistics if _is_plain_file(p) and not _is_input(p, inputs)]
    staging.swap(list(set(leaving)), arriving)
    for name in arriving:
        if _exists(folder / f"{name}.ovr"):
            warn(f"{folder / name}.ovr holds overviews of an earlier map. Delete or rebuild it.")
