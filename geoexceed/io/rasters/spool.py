"""Bytes that wait to be saved: in memory while they are few, then in a file that has no name."""

import tempfile
import weakref
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import IO

from ...errors import OutputError

_MOST_IN_MEMORY = 8 << 20


class Spool:
    """The system removes the file when the spool is dropped, and also if the process is killed."""

    def __init__(self, beside: Path | None = None) -> None:
        """It lies in the temporary folder, or `beside` the file that it is meant for."""
        self._beside, self._lock, self._size = beside, Lock(), 0
        folder = str(beside.parent) if beside else None
        self._file = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY, dir=folder)  # noqa: SIM115
        self.close = weakref.finalize(self, _discard, self._file)

    def append(self, data: bytes) -> int:
        """Returns where `data` starts."""
        start = self._size
        try:
            self._file.seek(start)
            self._size += self._file.write(data)
            self._file.flush()  # so that a full disk shows here, and not in a later read
        except OSError as error:
            self.close()  # gives the room back, although a traceback may keep the spool
            if self._beside:
                raise not_written(self._beside, error) from error
            raise OutputError(
                f"The map's tiles cannot be kept in the temporary folder {tempfile.tempdir or ''}: "
                f"{error.strerror}. Free some space there, set the environment variable TMPDIR "
                "to a folder on a larger disk, or give a larger --cell-size."
            ) from error
        return start

    def read(self, start: int, size: int) -> bytes:
        with self._lock:  # a result may be saved and plotted from two threads
            self._file.seek(start)
            return self._file.read(size)

    def __getstate__(self) -> dict[str, bytes]:
        """So that a result can be copied, or returned from another process."""
        return {"content": self.read(0, self._size)}

    def __setstate__(self, state: dict[str, bytes]) -> None:
        Spool.__init__(self)
        self.append(state["content"])


def not_written(path: Path, error: OSError) -> OutputError:
    return OutputError(
        f"{path.name} cannot be written: {error.strerror}. "
        "Check the folder's free space and permissions."
    )


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing tries once more to write what did not fit
        file.close()
