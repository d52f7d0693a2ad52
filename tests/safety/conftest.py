import subprocess
import sys
from types import SimpleNamespace

import pytest

# In a process of its own, since GDAL may wait for the answer without letting threads run.
LISTENER = """
import socket, sys
server = socket.create_server(("127.0.0.1", 0))
print(server.getsockname()[1], flush=True)
while True:
    connection, _ = server.accept()
    with connection, open(sys.argv[1], "ab", buffering=0) as log:
        log.write(connection.recv(65536).split(b"\\r")[0] + b"\\n")
        connection.sendall(b"HTTP/1.0 404 Not Found\\r\\nContent-Length: 0\\r\\n\\r\\n")
"""


@pytest.fixture(scope="session")
def _server(tmp_path_factory):
    log = tmp_path_factory.mktemp("listener") / "requests"
    command = [sys.executable, "-I", "-c", LISTENER, log]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        yield int(process.stdout.readline()), log
        process.kill()


@pytest.fixture
def listener(_server, tmp_path, monkeypatch):
    """A loopback server. Each test has its own address there, which no cache has seen."""
    port, log = _server
    log.write_bytes(b"")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    return SimpleNamespace(
        url=f"http://127.0.0.1:{port}/{tmp_path.name}",
        log=log,
        requests=lambda: log.read_text().splitlines(),
    )


@pytest.fixture
def small(tmp_path):
    """The options of a quick run, on 16 stations around 10 E, 50 N."""
    rows = [f"S{n},{10 + n % 4 * 0.3},{50 + n // 4 * 0.3},{20 + 3 * n}\n" for n in range(16)]
    (tmp_path / "pm10.csv").write_text("station,lon,lat,pm10\n" + "".join(rows))
    covariance = {"family": "matern", "variance": 0.2, "range_km": 80, "nugget": 0.02}
    model = {"transform": "log", "covariance": covariance}
    return {"stations": tmp_path / "pm10.csv", "threshold": 50, "model": model}
