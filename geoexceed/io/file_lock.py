"""A lock that the system gives up when its process ends, however that comes about."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path


class NoLocksError(Exception):
    """The file system keeps no locks, as on some network drives."""


def acquire(path: Path) -> int | None:
    """The descriptor that holds the lock, or None if another has it."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
    try:
        _lock(descriptor)
        # Its last holder may have deleted the file since it was opened here.
        if os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor
    except (BlockingIOError, PermissionError, FileNotFoundError):
        pass
    except OSError as error:
        if error.errno != errno.EDEADLK:  # another way for Windows to say that it is taken
            os.close(descriptor)
            raise NoLocksError from error
    os.close(descriptor)
    return None


def release(path: Path, descriptor: int) -> None:
    """Give up the lock and delete its file, in the order in which no other can lose it."""
    if sys.platform == "win32":  # where a file that anyone has open cannot be deleted
        os.close(descriptor)
    with suppress(OSError):
        path.unlink()
    if sys.platform != "win32":
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
