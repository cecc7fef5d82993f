"""What a release once wrote, or read, opens in every later one."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import assess

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"


@pytest.fixture
def stored():
    return assess.open_results(STORED / "results")


def test_every_file_of_the_results_opens(stored):
    paths = [path for path in stored.folder.rglob("*") if path.is_file()]
    names = {path.relative_to(stored.folder).as_posix() for path in paths}
    assert set(stored.files) == names - {"assess-results.json"}
    for name in stored.files:
        stem, suffix = name.rsplit(".", 1)
        if suffix == "csv":
            assert stored.table(stem).shape == pd.read_csv(stored.folder / name).shape
        if suffix == "json":
            assert stored.document(stem)
    assert stored.fit["format_version"] == 1 and stored.converged and stored.assumptions
    assert stored.diagnostics["name"].tolist() == ["retro"]
    assert stored.posterior["ofl"].median() == pytest.approx(stored.advice["ofl"]["median"])


def test_the_report_is_written_from_them(stored, tmp_path):
    again = assess.write_report(stored.folder, out=tmp_path)
    page = (again.folder / "report.html").read_text(encoding="utf-8")
    assert f"{stored.advice['abc']:,.0f}" in page and "SIMULATED DATA" in page


def test_they_give_their_advice_again(stored, tmp_path):
    again = assess.advise(shutil.copytree(stored.folder, tmp_path / "results"))
    assert again.fit["nll"] == pytest.approx(stored.fit["nll"], abs=1e-6)
    assert again.advice["abc"] == pytest.approx(stored.advice["abc"], rel=1e-4)
    assert again.advice.keys() >= stored.advice.keys()


def test_the_model_file_gives_the_stored_fit(stored):
    new = assess.run(STORED / "model.toml", out=False)
    assert new.fit["nll"] == pytest.approx(stored.fit["nll"], abs=1e-6)
    assert new.advice["ofl"]["median"] == pytest.approx(stored.advice["ofl"]["median"], rel=1e-3)
    for name in ("fit", "advice", "mohn"):
        assert new.document(name).keys() >= stored.document(name).keys()
    for name in ("parameters", "summary", "fitted", "at_age", "retro"):
        assert set(new.table(name)) >= set(stored.table(name))
