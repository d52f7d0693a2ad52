"""The scripts in examples/, started as their first lines say."""

import re
import runpy
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::geoexceed.GeoexceedWarning")
EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def output_of(monkeypatch, capsys):
    def run(name, *words):
        monkeypatch.setattr(sys, "argv", [name, *map(str, words)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_every_example_is_run_here():
    run = re.findall(r'output_of\("(\w+\.py)"', Path(__file__).read_text(encoding="utf-8"))
    assert set(run) == {file.name for file in EXAMPLES.glob("*.py")}


def test_ozone_shows_that_random_points_are_too_few(output_of, tmp_path):
    sparse = re.search(r"seems to be ([\d.]+)%", output_of("ozone.py", tmp_path))
    assert 4.4 < float(sparse[1]) < 5.3
    assert len(list(tmp_path.glob("*.png"))) == 2


def test_smoothing_beats_the_bare_indicator(output_of):
    against_truth = output_of("smoothing_study.py", 2).partition("own first step")[0]
    errors = dict(re.findall(r"\| (IND|EDF|KER) \| ([\d.]+)", against_truth))
    assert len(errors) == 3 and 0 < float(errors["KER"]) < float(errors["IND"]) < 0.5


def test_los_angeles_is_fitted_as_in_the_paper(output_of, reference_data, tmp_path):
    said = output_of("los_angeles.py", reference_data / "data/california_2014", tmp_path)
    assert "2 seasonal functions and a deformation" in said
    assert len(list(tmp_path.glob("*.png"))) == 5


def test_piemontes_plain_exceeds_more_often_than_its_mountains(output_of, reference_data, tmp_path):
    said = output_of("piemonte.py", reference_data / "data/piemonte", tmp_path, 20)
    plain, mountains, *other_scheme = map(int, re.findall(r"Cells .*: (\d+)% of days", said))
    assert plain > mountains and len(other_scheme) == 2
