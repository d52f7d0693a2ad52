"""The hidden folder in which results are made, and the swap that puts them in place.

One run at a time holds its lock, so whatever the holder finds there was left by a dead run.
Before the first move, a plan names the arriving files. While the plan exists and the new record
has not arrived, the swap is unfinished, and any holder can undo it.
"""

import errno
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ..errors import OutputError
from ..progress import warn
from . import file_lock

RECORD = "run.json"
HIDDEN = ".geoexceed-unfinished"


@dataclass(frozen=True)
class Staging:
    folder: Path  # of the results

    @property
    def new(self) -> Path:
        return self.folder / HIDDEN / "new"

    @property
    def _earlier(self) -> Path:
        return self.folder / HIDDEN / "earlier"

    @property
    def _plan(self) -> Path:
        return self.folder / HIDDEN / "plan.json"

    def seal(self) -> list[str]:
        """Bring the new files to the disk, which may only now prove full. Returns their names."""
        marks = {}
        for path in sorted(self.new.iterdir()):
            _sync(path)
            marks[path.name] = _mark(path)
        self._earlier.mkdir()
        self._plan.write_text(json.dumps(marks), encoding="ascii")
        for path in (self._plan, self.new, self._plan.parent):
            _sync(path)
        return list(marks)

    def swap(self, leaving: list[str], arriving: list[str]) -> None:
        """All earlier files leave before a new one arrives, so two runs' files never mix.

        The record leaves first and arrives last, so it stands only beside all that it lists.
        """
        moves = [(self.folder / name, self._earlier / name) for name in _record_last(leaving)[::-1]]
        moves += [(self.new / name, self.folder / name) for name in _record_last(arriving)]
        try:
            for source, target in moves:
                source.replace(target)
            _sync(self.folder)
        except BaseException:
            self._undo()
            raise

    def clear(self) -> bool:
        """Undo an unfinished swap, then delete the rest. True if earlier results came back."""
        restored = self._plan.exists() and (self.new / RECORD).exists() and self._undo()
        self._plan.unlink(missing_ok=True)
        for part in (self.new, self._earlier):
            shutil.rmtree(part, ignore_errors=True)
        return restored

    def _undo(self) -> bool:
        """It can itself be cut short, and begun again."""
        try:
            marks = dict(json.loads(self._plan.read_bytes()))
        except (ValueError, TypeError):  # not written to its end, so nothing has moved
            marks = {}
        for name in _record_last([path.name for path in self.folder.iterdir()])[::-1]:
            path = self.folder / name
            # A user may have put a file of the same name there since.
            if name in marks and not (self.new / name).exists() and _mark(path) == marks[name]:
                path.replace(self.new / name)
        names = [path.name for path in self._earlier.iterdir()]
        for name in _record_last(names):
            if os.path.lexists(self.folder / name):
                raise OutputError(
                    f"{self.folder / name} is in the way of the earlier results, which a stopped "
                    f"run left in {self._earlier}. Move the file, and run again."
                )
            (self._earlier / name).replace(self.folder / name)
        _sync(self.folder)
        return bool(names)


@contextmanager
def held(folder: Path) -> Iterator[Staging]:
    """The folder's staging, for this run alone. It is cleared before the block and after it."""
    staging, hidden = Staging(folder), folder / HIDDEN
    if any(path.is_symlink() for path in (hidden, staging.new, staging._earlier)):
        raise OutputError(f"{hidden} is or holds a link. Delete it, or choose another --out.")
    with _alone_in(hidden):
        if staging.clear():
            warn(f"A run was stopped while it replaced the results in {folder}. They are back.")
        try:
            staging.new.mkdir()
            yield staging
        finally:
            with suppress(OSError):  # what cannot be put back is kept for the next run
                try:
                    staging.clear()
                except KeyboardInterrupt:  # the stop came while clearing up
                    staging.clear()
                    raise


@contextmanager
def _alone_in(hidden: Path) -> Iterator[None]:
    lock, descriptor, made = hidden / "lock", None, False
    busy = (
        f"Another run is writing to {hidden.parent}. Wait for it to end, or choose another --out."
    )
    try:
        with suppress(FileExistsError):
            hidden.mkdir(parents=True)
            made = True
        try:
            if (descriptor := file_lock.acquire(lock)) is None:
                raise OutputError(busy)
        except FileNotFoundError:  # the other has only just ended
            raise OutputError(busy) from None
        except file_lock.NoLocksError:  # having made the folder must then stand for the lock
            lock.unlink(missing_ok=True)
            if not made:
                raise OutputError(f"{busy} If none is running, delete {hidden}.") from None
        yield
    finally:
        if descriptor is not None:
            file_lock.release(lock, descriptor)
        if made or descriptor is not None:
            with suppress(OSError):  # it is not empty
                hidden.rmdir()


def _record_last(names: list[str]) -> list[str]:
    return sorted(names, key=lambda name: (name == RECORD, name))


def _mark(path: Path) -> list[int]:
    status = path.lstat()
    return [status.st_size, status.st_mtime_ns]


def _sync(path: Path) -> None:
    is_folder = path.is_dir()
    try:
        descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # Windows cannot do it for a folder, and some drives not at all.
        if not is_folder and error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise
