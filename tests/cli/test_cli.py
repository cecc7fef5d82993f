import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from saved_runs import command, run_example, snapshot

import assess
from assess.report import headline
from assess.rounding import number


@pytest.fixture(scope="session")
def cod(tmp_path_factory):
    return run_example("simulated-cod", tmp_path_factory.getbasetemp())


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_a_process(*commands, **environment):
    """Run commands in one new process. Returns what it printed and the packages it imported."""
    script = (
        "import json, sys\nfrom assess.cli import main\n"
        "for arguments in json.loads(sys.argv[1]):\n"
        "    try:\n        main(arguments)\n"
        "    except SystemExit as stop:\n        assert not stop.code, arguments\n"
        "print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, json.dumps(commands, default=str)],
        capture_output=True,
        env=os.environ | environment,
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    printed, modules = done.stdout.decode("ascii", "replace").rstrip().rsplit("\n", 1)
    return printed, set(modules.split())


def test_a_run_prints_its_results_and_each_leading_assumption_once(cod):
    folder, (status, out, err) = cod
    results = assess.open_results(folder)
    assert status == 0
    assert "SIMULATED DATA" in out.splitlines()[0]
    assert number(results.advice["abc"]) in out
    assert number(results.advice["ofl"]["median"]) in out
    assert "Mohn's rho" in out
    leading = headline.leading(results.assumptions)
    assert {(out + err).count(str(assumption)) for assumption in leading} == {1}
    assert f"lists {len(results.assumptions) - len(leading)} more assumptions" in out
    assert "Retrospective..." in err
    assert "Retrospective..." not in out


def test_a_catch_option_that_was_asked_for_is_printed(cod):
    folder, (_, usual, _) = cod
    _, out, _ = command("advise", folder, "--out", "more", "--set", "advice.catch_options=[41234]")
    row = pd.read_csv("more/tables/catch_options.csv").iloc[-1]
    (line,) = [line for line in out.splitlines() if "Catch = 41234" in line]
    assert line.split()[3:] == [
        "41,234",
        number(row["F in 2026"]),
        f"{row['P(overfishing)']:.1%}",
        number(row["SSB at spawning 2027"]),
        f"{row['P(below limit in 2027)']:.1%}",
    ]
    assert "Catch options" not in usual


def test_a_failed_fit_exits_3_with_marked_results_and_no_advice(tmp_path_factory):
    folder, (status, out, err) = run_example("atlantic-mackerel", tmp_path_factory.getbasetemp())
    assert status == 3
    assert "FAILED FIT" in out
    assert "Wiedenmann" in out
    assert "OFL" not in out
    assert err.count("do not determine the stock's size") == 1
    assert not (folder / "advice.json").exists()
    assert json.loads((folder / "fit.json").read_text())["converged"] is False
    for path in [folder / "summary.csv", folder / "parameters.csv", *folder.glob("tables/*")]:
        assert not pd.read_csv(path)["converged"].any(), path
    for path in [folder / "report.html", *folder.glob("figures/*")]:
        assert "FAILED FIT" in path.read_text(encoding="utf-8"), path


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run simulated-cd", "Did you mean simulated-cod?"),
        ("fit simulated-cod --method gibbs", "--method gibbs"),
        ("fit simulated-cod --set sede=2", "--set sede=2"),
        ("fit simulated-cod --set parameters.nonesuch.start=1", "--set parameters.nonesuch"),
        ("fit simulated-cod --seed -1", "--seed -1"),
        ("retro simulated-cod --peels 99", "--peels 99"),
        ("advise simulated-cod --rule nonesuch", "--rule nonesuch"),
        ("advise simulated-cod --rule gone.py:mine", "no such file"),
        ("fit simulated-cod --out notes.txt", "is a file"),
        ("fit simulated-cod --out .", "not results"),
        (f"fit simulated-cod --out {'x' * 300}", "cannot be written"),
        ("report .", "not a results folder"),
        ("init nowhere", "no such folder"),
        ("examples nonesuch", "no example"),
        ("examples --out here", "Name the example"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(tmp_path, arguments, message):
    (tmp_path / "notes.txt").write_text("mine")
    status, out, err = command(*arguments.split())
    assert (status, out) == (2, "")
    assert err.count("Error:") == 1
    assert message in err
    assert snapshot(tmp_path) == {"notes.txt": b"mine"}


def test_quiet_prints_nothing_and_the_folder_is_named_after_the_source(cod, tmp_path):
    status, out, err = command("fit", "simulated-cod", "--quiet")
    assert (status, out) == (0, "")
    assert all(line.startswith("Warning: ") for line in err.splitlines())
    assert (tmp_path / "simulated-cod-results" / "summary.csv").exists()


def test_check_prints_json_for_scripts():
    status, out, _ = command("check", "atlantic-mackerel", "--json")
    understood = json.loads(out)
    assert status == 0
    assert understood["catch_years"] == [1962, 2008]
    assert {"ages", "catch_numbers_total", "surveys", "assumptions"} <= understood.keys()


def test_rules_are_listed_with_their_settings():
    status, out, _ = command("rules")
    assert status == 0
    assert "pstar = 0.4" in out


def test_the_help_waits_for_no_numerical_library():
    assert not in_a_process(["--help"])[1] & {"numpy", "pandas"}


def test_commands_that_fit_nothing_import_no_jax_and_suit_an_ascii_console():
    name = "[bold]Tørsk café 鱈[/] :fish:"
    out, modules = in_a_process(
        ["--help"],
        ["--version"],
        ["examples"],
        ["examples", "atlantic-mackerel", "--out", "mine"],
        ["init", "mine/data"],
        ["check", "mine", "--set", f"name={json.dumps(name, ensure_ascii=False)}"],
        PYTHONIOENCODING="ascii",
    )
    assert f"assess {assess.__version__}" in out
    assert "[bold]T?rsk caf? ?[/] :fish:" in out
    assert not modules & {"jax", "matplotlib"}


def test_a_check_draws_the_data_and_their_warnings_without_jax(tmp_path):
    grams = "data.stock_weight=900"
    _, modules = in_a_process(["check", "simulated-cod", "--set", grams, "--out", "drawn"])
    assert "jax" not in modules
    assert "stock weights look like grams" in (tmp_path / "drawn/report.html").read_text("utf-8")
    assert {"catch_at_age", "indices"} <= {path.stem for path in tmp_path.glob("drawn/figures/*")}


def test_the_report_is_made_again_without_jax_and_comes_out_the_same(cod, tmp_path):
    _, modules = in_a_process(["report", cod[0], "--out", "again"])
    assert not modules & {"jax", "xarray", "matplotlib.pyplot"}
    assert snapshot(tmp_path / "again") == snapshot(cod[0])


def test_retro_imports_nothing_for_figures_or_draws(cod):
    out, modules = in_a_process(["retro", cod[0], "--out", "my results", "--peels", "1"])
    assert 'assess report "my results"' in out
    assert not modules & {"matplotlib", "xarray", "arviz", "jinja2"}
