"""Putting a run's files at their destinations: all of them or none."""

import json
import shutil
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .destinations import Destination
from .formats import converted, write_column_types
from .library.errors import OutputError
from .library.io.run_record import write_json

# What GDAL and SQLite keep beside a file. It would describe the one that was there before.
_STALE = (".aux.xml", ".ovr", "-wal", "-shm")


@dataclass(frozen=True, eq=False)
class Published:
    destination: Destination
    style: str | None  # QML


def publish(folder: Path, destinations: list[Destination], inputs: list[Path]) -> list[Published]:
    """Of `destinations`, those whose file is in `folder`."""
    written = [each for each in destinations if (folder / each.output.file).is_file()]
    layers = [*inputs, *(each.path for each in written if each.is_layer)]
    stems = [path.resolve().with_suffix("") for path in layers if path.is_file() or path.suffix]
    files: dict[Path, Path] = {}  # the source of each target
    published = []
    try:
        for each in written:
            source, suffix = folder / each.output.file, each.path.suffix.lower()
            qml = source.with_suffix(".qml")
            styled = source.suffix in (".tif", ".gpkg") and qml.is_file()
            published.append(Published(each, qml.read_text("utf-8") if styled else None))
            # A GeoPackage holds its style. A .qml would also apply to a layer of the same name.
            alone = stems.count(each.path.resolve().with_suffix("")) == 1
            if styled and suffix != ".gpkg" and alone:
                files[each.path.with_suffix(".qml")] = qml
            if source.suffix == ".csv":
                types = write_column_types(source)
                if suffix == ".csv":
                    files[each.path.with_suffix(".csvt")] = types
            other_format = suffix in (".gpkg", ".geojson") and suffix != source.suffix
            files[each.path] = converted(source, suffix) if other_format else source
        _list_outputs(folder / "run.json", files)
        _replace_all(files)
    except OSError as error:
        raise OutputError(
            f"The results cannot be written ({error.strerror}: {error.filename}). Check free "
            "space and permissions, and remove earlier layers of these names from the project."
        ) from None
    return published


def _list_outputs(record: Path, files: dict[Path, Path]) -> None:
    """The command's --overwrite removes what a record lists, so it lists only what is beside it."""
    target = next((target for target, source in files.items() if source == record), None)
    if target is not None:
        beside = sorted(f.name for f in files if f.parent == target.parent and f != target)
        content = json.loads(record.read_bytes()) | {"outputs": beside}
        write_json(record, content)


def _replace_all(files: dict[Path, Path]) -> None:
    token = uuid.uuid4().hex[:8]

    def hidden(paths: list[Path], age: str) -> dict[Path, Path]:
        return {p: p.with_name(f".geoexceed-{token}-{age}{i}") for i, p in enumerate(paths)}

    stale = [target.with_name(target.name + end) for target in files for end in _STALE]
    arriving = hidden(list(files), "new")
    leaving = hidden([path for path in (*files, *stale) if path.is_file()], "old")
    done = []
    try:
        for target, draft in arriving.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(files[target], draft)
        for source, target in [*leaving.items(), *((new, at) for at, new in arriving.items())]:
            source.replace(target)
            done.append((source, target))
    except OSError:
        for source, target in reversed(done):
            target.replace(source)
        _discard(list(arriving.values()))
        raise
    _discard(list(leaving.values()))


def _discard(paths: list[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
