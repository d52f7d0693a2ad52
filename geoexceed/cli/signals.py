"""`kill` and a closed terminal end a run as Ctrl-C does, so that it clears up."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_NAMES = ("SIGTERM", "SIGHUP", "SIGBREAK")  # Windows lacks the second, and only it has the third


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.exit_code = 128 + number


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    known = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    allowed = threading.current_thread() is threading.main_thread()
    # One that is ignored, as under nohup, stays so.
    taken = [each for each in known if allowed and signal.getsignal(each) is signal.SIG_DFL]

    def stop(number: int, _frame: object) -> None:
        for each in taken:  # they often come in pairs, and the second would stop the clearing up
            signal.signal(each, signal.SIG_IGN)
        raise Stopped(number)

    try:
        for each in taken:
            signal.signal(each, stop)
        yield
    finally:
        for each in taken:
            signal.signal(each, signal.SIG_DFL)
