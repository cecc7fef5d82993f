"""No command loses a finished fit, or a file that the user made."""

import shutil
from functools import partial
from pathlib import Path

import pytest
from saved_runs import command, snapshot

import assess

STOCK = "simulated-production"
QUICK = ['production.form="observation-error"', "production.catch_sd=default", "draws=200"]


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return assess.fit(STOCK, out=tmp_path_factory.mktemp("fit"), overrides=QUICK).folder


@pytest.fixture
def results(fitted, tmp_path):
    return shutil.copytree(fitted, tmp_path / "results")


def failing_at(name, error):
    def progress(step, done, total):
        if step == name:
            raise error

    return progress


def test_adding_to_a_fit_or_repeating_it_keeps_no_copy_but_other_settings_do(results):
    assess.fit(STOCK, out=results, overrides=QUICK)
    assess.retro(results, peels=2)
    first = assess.run(results).advice["abc"]
    assess.advise(results)
    assess.run(STOCK, out=results, overrides=QUICK, peels=2)
    assess.diagnose(results, only="retro,residuals")
    assert not (results / "previous").exists()
    with pytest.warns(UserWarning, match="is kept in"):
        assess.fit(STOCK, out=results, overrides=QUICK[:2], seed=9)
    assert assess.open_results(results / "previous" / "1").advice["abc"] == pytest.approx(first)


@pytest.mark.parametrize("step", ["Retrospective", "Advice", "Report"])
@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_a_finished_fit_is_saved_whatever_fails_later(fitted, tmp_path, step, error):
    with pytest.raises(error), pytest.warns(UserWarning, match="saved in"):
        assess.run(STOCK, out=tmp_path, overrides=QUICK, peels=2, progress=failing_at(step, error))
    saved = assess.open_results(tmp_path)
    assert saved.fit["nll"] == pytest.approx(assess.open_results(fitted).fit["nll"])
    assert ("retro.csv" in saved.files) == (step != "Retrospective")


def test_the_optimum_is_saved_if_sampling_is_interrupted(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("assess.inference.nuts.sampling.sample_posterior", interrupt)
    with pytest.raises(KeyboardInterrupt), pytest.warns(UserWarning, match="saved in"):
        assess.fit(STOCK, out=tmp_path, overrides=QUICK, method="nuts")
    assert assess.open_results(tmp_path).fit["method"] == "laplace"


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("RESOURCE_EXHAUSTED: 8 GB")])
def test_a_lack_of_memory_names_draws_and_the_saved_fit(tmp_path, error):
    with pytest.raises(assess.InputError, match=r"Lower `draws`.*The fit is saved"):
        assess.advise(STOCK, out=tmp_path, overrides=QUICK, progress=failing_at("Advice", error))
    assert assess.open_results(tmp_path).converged


def test_bad_input_that_is_known_before_the_fit_writes_nothing(tmp_path):
    assert command("run", STOCK, "--out", tmp_path / "out", "--rule", "no-such").status == 2
    assert snapshot(tmp_path) == {}


def test_an_edit_during_a_run_stays_and_is_told(results):
    def edit(step, done, total):
        if not done:
            with (results / "model.toml").open("a") as file:
                file.write("# typed\n")

    with pytest.warns(UserWarning) as told:
        assess.fit(results, progress=edit)
    assert any("changed during the run: model.toml" in str(one.message) for one in told)
    assert (results / "model.toml").read_text().endswith("# typed\n")


def test_check_opens_a_folder_whose_writer_was_killed(results, tmp_path, monkeypatch):
    rename, killed = Path.rename, tmp_path / "killed"

    def watch(path, target):
        if target == results / "data" / "catch_total.csv" != path:
            shutil.copytree(results, killed)
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", watch)
    assess.fit(results)
    assert not (killed / "data" / "catch_total.csv").exists()
    assert assess.check(killed)["catch_years"] == assess.check(results)["catch_years"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("mse {study} --out {results}", "holds a fit"),
        (f"limited {STOCK} --out {{results}}", "holds a fit"),
        (f"hindsight {STOCK} --out {{results}}", "holds a fit"),
        (f"check {STOCK} --out {{results}}", "holds a fit"),
        ("compare {results} {fitted} --out {results}", "holds results"),
        ("train {study} --out {study}", "not a trained network"),
        ("train {study} --out {results}/fit.json", "not a trained network"),
        ("export {results} --format ices --force --out {results}/summary.csv", "part of the"),
        (f"examples {STOCK} --out {{results}}", "not overwritten"),
    ],
)
def test_a_fit_or_a_study_is_not_overwritten(fitted, results, tmp_path, words, message):
    study = tmp_path / "study.toml"
    study.write_text('[operating_models.base]\nfit = "results"\n[rules.pstar]\n')
    before = snapshot(tmp_path)
    names = {"study": study, "results": results, "fitted": fitted}
    status, _, err = command(*[word.format(**names) for word in words.split()])
    assert (status, snapshot(tmp_path)) == (2, before) and message in err


def test_a_forced_export_keeps_the_file_that_it_replaces(fitted, tmp_path):
    (tmp_path / "table.csv").write_text("typed")
    for _ in range(2):
        command("export", fitted, "--format", "ices", "--force", "--out", tmp_path / "table.csv")
    assert set(snapshot(tmp_path)) == {"table.csv", "table-previous-1.csv"}
    assert (tmp_path / "table-previous-1.csv").read_text() == "typed"


@pytest.mark.slow
def test_training_again_keeps_the_earlier_network(tmp_path):
    overrides = [
        'rules.AI.settings={indices=["north_larvae"], first_year=2020, harvest_rate=0.05}',
        "training={rates={North=[0.03, 0.06], South=[0.03, 0.06]}, simulations=500, epochs=1}",
        "years=6",
    ]
    train = partial(assess.train, "simulated-two-stocks", out=tmp_path / "net.json")
    first, content = train(overrides=overrides), (tmp_path / "net.json").read_bytes()
    with pytest.warns(UserWarning, match="is kept as"):
        second = train(overrides=[*overrides, "training.epochs=3"])
    assert (tmp_path / "net-previous-1.json").read_bytes() == content
    assert (first["closed_loop_rmse"] != second["closed_loop_rmse"]).all()
