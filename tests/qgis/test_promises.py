"""Users' scripts and QGIS models keep working.

With GEOEXCEED_RECORD=1, the first test adds what is new to the record. It removes nothing.
"""

import os

import numpy as np
import processing
import pytest
from osgeo import gdal
from qgis.core import Qgis, QgsApplication, QgsProcessingModelAlgorithm

import geoexceed as gx
from geoexceed.io.samples import sample_stations
from tests.surface import STORED, record, recorded


def toolbox():
    """The choices and defaults are on the library's record."""
    names = set()
    for algorithm in QgsApplication.processingRegistry().providerById("geoexceed").algorithms():
        parameters, owner = algorithm.parameterDefinitions(), algorithm.id()
        needed = [
            each.name()
            for each in parameters
            if not each.flags() & Qgis.ProcessingParameterFlag.Optional
            and each.defaultValue() is None
        ]
        names.add(f"{owner} needs only ({', '.join(needed)})")
        names.update(f"{owner} takes {each.name()}: {each.type()}" for each in parameters)
        names.update(f"{owner} gives {o.name()}: {o.type()}" for o in algorithm.outputDefinitions())
    return names


def test_the_toolbox_is_as_recorded(plugin):
    if os.environ.get("GEOEXCEED_RECORD"):
        record("toolbox.txt", toolbox())
    assert not recorded("toolbox.txt") - toolbox(), "these have gone"
    assert not toolbox() - recorded("toolbox.txt"), "run this test with GEOEXCEED_RECORD=1"


def test_a_stored_qgis_model_still_runs(project, tmp_path):
    """It loads the samples, fits March, maps its `day` with that model, and takes the peak."""
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(STORED / "peak.model3"))
    assert model.validate() == (True, [])
    results = processing.run(model, {"day": "2005-03-24", "risk": str(tmp_path / "risk.tif")})

    march = {"from_": "2005-03-01", "to": "2005-03-31"}
    fitted = gx.fit(sample_stations(), transform="sqrt", **march)
    day = {"date": "2005-03-24", "threshold": 50, "cell_size": 40}
    gx.exceedance_map(sample_stations(), model=fitted, **day).save(tmp_path / "out", report=False)
    found, expected = (
        gdal.Open(str(tmp_path / name)).ReadAsArray() for name in ("risk.tif", "out/exceedance.tif")
    )
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    assert results["CHILD_RESULTS"]["peak"]["MAX"] == pytest.approx(found.max())
