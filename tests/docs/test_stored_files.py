"""What a release once wrote, or read, opens in every later one."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import tomlkit

import assess

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"
EARLIER_DEFAULTS = [
    "advice.rule_settings.minimum_cv=0",
    'advice.rho_adjust="never"',
    "advice.shrink_recruits=0",
]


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


def test_they_run_again_with_safer_advice_and_are_kept(stored, tmp_path):
    with pytest.warns(UserWarning, match="is kept in"):
        again = assess.advise(shutil.copytree(stored.folder, tmp_path / "results"))
    assert again.fit["nll"] == pytest.approx(stored.fit["nll"], abs=1e-6)
    assert 0 < again.advice["abc"] < stored.advice["abc"]
    assert again.advice.keys() >= stored.advice.keys()
    kept = assess.open_results(again.folder / "previous" / "1")
    assert kept.advice == stored.advice
    for name in stored.files:
        assert (kept.folder / name).read_bytes() == (stored.folder / name).read_bytes(), name


def test_the_earlier_defaults_give_the_stored_advice(stored):
    again = assess.advise(stored.folder, out=False, overrides=EARLIER_DEFAULTS)
    assert again.advice["abc"] == pytest.approx(stored.advice["abc"], rel=1e-4)


def test_the_model_file_gives_the_stored_fit(stored):
    """It states its own CV, so no minimum applies."""
    new = assess.run(STORED / "model.toml", out=False, overrides=EARLIER_DEFAULTS[1:])
    assert new.fit["nll"] == pytest.approx(stored.fit["nll"], abs=1e-6)
    assert new.advice["ofl"]["median"] == pytest.approx(stored.advice["ofl"]["median"], rel=1e-3)
    for name in ("fit", "advice", "mohn"):
        assert new.document(name).keys() >= stored.document(name).keys()
    for name in ("parameters", "summary", "fitted", "at_age", "retro"):
        assert set(new.table(name)) >= set(stored.table(name))


def test_the_ices_rule_runs_without_a_blim_only_from_a_stored_file(tmp_path):
    folder = shutil.copytree(STORED / "results" / "data", tmp_path / "cod" / "data").parent
    saved = tomlkit.parse((STORED / "results" / "model.toml").read_text(encoding="utf-8"))
    saved["advice"].update(rule="ices-msy", rule_settings={"fmsy": 0.3, "btrigger": 1e5})
    (folder / "model.toml").write_text(saved.as_string(), encoding="utf-8")
    again = assess.advise(folder, out=tmp_path / "again")
    used = tomlkit.parse((again.folder / "model.toml").read_text(encoding="utf-8"))
    assert used["advice"]["rule_settings"]["blim"] == "none" and again.advice["abc"] > 0

    typed = tomlkit.dumps(saved.unwrap())  # without the heading of a saved file
    (folder / "model.toml").write_text(typed, encoding="utf-8")
    with pytest.raises(assess.InputError, match="blim"):
        assess.advise(folder, out=tmp_path / "typed")
