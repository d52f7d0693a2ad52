"""The examples of docs/cluster.md, with Dask's own commands and on a free port."""

import runpy
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from geoexceed.cli.main import main
from tests.dask_servers import ONLY_LOOPBACK
from tests.manual import ROOT, blocks

pytest.importorskip("distributed")
DASK = ONLY_LOOPBACK + "from dask.__main__ import main; main()"


def start(line, log, ready, stack):
    with log.open("w") as file:
        words = [sys.executable, "-c", DASK, *shlex.split(line)[1:]]
        process = stack.enter_context(subprocess.Popen(words, stdout=file, stderr=file))
    stack.callback(process.kill)
    deadline = time.monotonic() + 120
    while ready not in log.read_text():
        assert process.poll() is None and time.monotonic() < deadline, log.read_text()
        time.sleep(0.05)


def test_the_pages_cluster_starts_and_does_its_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_layers", tmp_path / "sample_layers")
    monkeypatch.chdir(tmp_path)
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = str(free.getsockname()[1])
    marked = (block for block in blocks(ROOT / "docs/cluster.md") if block.remark)
    servers, command, program = (block.text.replace("8786", port) for block in marked)
    scheduler, worker = servers.splitlines()
    with ExitStack() as stack:
        start(scheduler, tmp_path / "scheduler.log", "Scheduler at", stack)
        start(worker, tmp_path / "worker.log", "Registered to", stack)
        assert main(shlex.split(command.replace("\\\n", " "))[1:]) == 0
        (tmp_path / "pasted.py").write_text(program, encoding="utf-8")
        runpy.run_path("pasted.py")
    first, second = (tmp_path / name / "exceedance.tif" for name in ("january", "again"))
    assert first.read_bytes() == second.read_bytes()
