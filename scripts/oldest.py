"""The oldest Python and packages that pyproject.toml allows, read from that file."""

import os
import re
import shutil
import subprocess
import sys

TEST_TOOLS = ("hypothesis", "pytest", "pytest-timeout", "pytest-xdist")
_DEVELOPERS_EXTRAS = ("benchmarks", "dev")


def pins(project: str) -> "list[str]":
    """`name==floor` for each package that a user can get, those of the extras included."""
    # Python 3.10 has no tomllib.
    text = re.sub(r"(?m)(^|\s)#.*", "", project)
    extras = text.partition("[project.optional-dependencies]")[2].partition("\n[")[0]
    lists = re.findall(r'(?m)^(dependencies) = \[((?:"[^"]*"|[^]"])*)\]', text)
    lists += re.findall(r'(?m)^([\w-]+) = \[((?:"[^"]*"|[^]"])*)\]', extras)
    found = []
    for name, listed in lists:
        if name not in _DEVELOPERS_EXTRAS:
            found += map(_pin, re.findall(r'"([^"]+)"', listed))
    return found


def python(version: str) -> str:
    """That version's program if it is on PATH or in pyenv, and otherwise the running one."""
    program = shutil.which(f"python{version}")
    if program is None:
        return sys.executable
    asked = subprocess.run(
        [program, "-I", "-c", "import ensurepip, sys; print(sys.executable)"],
        capture_output=True,
        text=True,
        env=dict(os.environ, PYENV_VERSION=version),
    )
    return asked.stdout.strip() or sys.executable


def _pin(requirement: str) -> str:
    if not re.fullmatch(r"[\w.-]+>=[\d.]+", requirement):
        sys.exit(f"pyproject.toml: write {requirement} as NAME>=VERSION, so that it has a floor.")
    return requirement.replace(">=", "==")
