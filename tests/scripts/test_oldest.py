import re
import sys
from pathlib import Path

import pytest

from scripts import oldest
from scripts.run import OLDEST_PYTHON

PROJECT = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")


def test_the_pins_are_the_floors_that_a_toml_parser_finds():
    toml = pytest.importorskip("tomllib" if sys.version_info >= (3, 11) else "tomli")
    project = toml.loads(PROJECT)["project"]
    extras = project["optional-dependencies"]
    for_users = [e for name in extras if name not in ("dev", "benchmarks") for e in extras[name]]
    floors = [each.replace(">=", "==") for each in project["dependencies"] + for_users]
    assert oldest.pins(PROJECT) == floors
    assert project["requires-python"] == ">={}.{}".format(*OLDEST_PYTHON)
    assert set(oldest.TEST_TOOLS) <= set(extras["dev"])


@pytest.mark.parametrize("requirement", ["numpy", "dask[array]>=2024", "numpy>=1.24,<3"])
def test_a_requirement_without_a_plain_floor_is_refused(requirement):
    with pytest.raises(SystemExit, match=re.escape(requirement)):
        oldest.pins(f'dependencies = [\n    "scipy>=1.10",  # a [remark]\n    "{requirement}",\n]')


def test_the_running_python_stands_in_for_one_that_is_missing():
    assert oldest.python("2.99") == sys.executable
