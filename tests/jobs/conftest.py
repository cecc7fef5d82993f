import shutil

import pytest
from saved_runs import run_example


@pytest.fixture(scope="session")
def cod(tmp_path_factory):
    return run_example("simulated-cod", tmp_path_factory.getbasetemp())[0]


@pytest.fixture(scope="session")
def failed(tmp_path_factory):
    return run_example("atlantic-mackerel", tmp_path_factory.getbasetemp())[0]


@pytest.fixture
def copy(cod, tmp_path):
    return shutil.copytree(cod, tmp_path / "results")
