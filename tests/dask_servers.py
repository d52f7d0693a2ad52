"""A real Dask scheduler and workers, each a process that knows only the loopback interface."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

ONLY_LOOPBACK = """
import sys

def only_loopback(event, arguments):
    if event == "socket.connect" and arguments[1][0] != "127.0.0.1":
        raise OSError(f"a test server tried to reach {arguments[1]}")

sys.addaudithook(only_loopback)
"""
_SERVE = """
import asyncio, json, pathlib
from distributed import Scheduler, Worker

async def serve(ready, scheduler=None):
    where = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    if scheduler:
        server = Worker(scheduler, nthreads=1, memory_limit=0, local_directory=".", **where)
    else:
        server = Scheduler(allowed_failures=1, **where)
    async with server:
        pathlib.Path(f"{ready}.part").write_text(json.dumps(server.address))
        pathlib.Path(f"{ready}.part").rename(ready)
        await server.finished()

asyncio.run(serve(*sys.argv[1:]))
"""


class Servers:
    """They run in a folder of their own, so a relative path of the caller's means nothing."""

    def __init__(self, folder):
        self._folder, self._processes, self.workers = folder, [], {}
        try:
            ((self.address, self.scheduler),) = self._start(1)
        except BaseException:
            self.stop()
            raise

    def fill_up(self):
        self.workers = {name: each for name, each in self.workers.items() if each.poll() is None}
        self.workers |= self._start(2 - len(self.workers), self.address)

    def kill(self, *names):
        for name in names:
            self.workers[name].kill()
            self.workers.pop(name).wait()

    def stop(self):
        for process in self._processes:
            process.kill()
            process.wait()

    def _start(self, count, *arguments):
        # BLAS starts with two threads, so that it shows if nothing limits it.
        environment = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "2"}
        started = {}
        for _ in range(count):
            ready = self._folder / f"{len(self._processes)}.json"
            with ready.with_suffix(".log").open("w") as log:
                command = [sys.executable, "-c", ONLY_LOOPBACK + _SERVE, ready, *arguments]
                started[ready] = subprocess.Popen(
                    command, cwd=self._folder, env=environment, stdout=log, stderr=log
                )
            self._processes.append(started[ready])
        deadline = time.monotonic() + 120
        for ready, process in started.items():
            while not ready.exists():
                alive = process.poll() is None and time.monotonic() < deadline
                assert alive, ready.with_suffix(".log").read_text()
                time.sleep(0.05)
        return [(json.loads(ready.read_text()), process) for ready, process in started.items()]
