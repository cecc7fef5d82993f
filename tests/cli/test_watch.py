"""`assess run --watch`. Edits are made when the watch says that it waits, so nothing is timed."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from saved_runs import command, snapshot

import assess
from assess.jobs.watching import watched
from assess.jobs.watching.watched import Watched
from assess.results.contents import Section
from assess.results.netcdf import read_netcdf
from assess.rounding import number
from assess.source.bundled import example_files

WAITING = "Watching for changes."
DATA = "data/simulated-production"
MODEL = """
draws = 200
retro.peels = 1
production.form = "observation-error"
"""


@pytest.fixture(autouse=True)
def stock(tmp_path, monkeypatch):
    """Without a report, which takes most of such a run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(watched, "_SETTLING", 0)
    monkeypatch.setattr(
        "assess.report.page.report_section", lambda _: Section({"report.html": b""})
    )
    Path("stock").mkdir()
    for path in (example_files()["simulated-production"].parents[1] / DATA).glob("*.csv"):
        shutil.copy(path, "stock")
    Path("stock/model.toml").write_text(MODEL)


@pytest.fixture
def watch(monkeypatch):
    """Makes the next edit whenever the watch goes to sleep, and after the last presses Ctrl+C.

    Returns what each run printed, with its errors.
    """

    def watching(edits, *arguments):
        most, edits, wait = iter(range(len(edits) + 2)), iter(edits), Watched.wait

        def counted(inputs):
            assert next(most, None) is not None, "it runs again for no reason"
            return wait(inputs)

        def events(*folders, **options):
            assert all(folder.is_dir() for folder in folders)
            for edit in edits:
                edit()
                yield set()
            raise KeyboardInterrupt

        monkeypatch.setattr(Watched, "wait", counted)
        monkeypatch.setattr(watched.watchfiles, "watch", events)
        for module in ("watching", "printing"):
            monkeypatch.setattr(f"assess.cli.{module}.complain", lambda *words: print(*words[:2]))
        status, out, _ = command("run", *(arguments or ["stock"]), "--watch")
        *runs, end = out.split(WAITING)
        assert status == 0
        assert end.endswith("Stopped watching.\n")
        return runs

    return watching


def write(path, text):
    """As many editors save: to another file, which then takes the name."""

    def edit():
        Path(f"{path}.tmp").write_bytes(text.encode())
        Path(f"{path}.tmp").replace(path)

    return edit


def scale_last_catch(path, factor):
    def edit():
        table = pd.read_csv(path)
        table.iloc[-1, -1] = round(table.iloc[-1, -1] * factor)
        write(path, table.to_csv(index=False))()

    return edit


def abc(folder="stock-results"):
    return assess.open_results(folder).advice["abc"]


def kept(folder="stock-results"):
    return sorted(Path(folder).glob("previous/*"))


def test_an_edit_gives_a_fresh_runs_results_and_says_how_the_advice_moved(watch):
    first = assess.run("stock", out=False).advice
    edits = [scale_last_catch("stock/catch.csv", factor) for factor in (0.5, 4)]
    runs = watch(edits)
    assert len(runs) == 3
    assert f"The ABC for {first['year']} is {number(first['abc'])}." in runs[0]
    assert "Changed: catch.csv" in runs[1]
    assert "Since the last results: catch_total from " in runs[1]
    assert f"The ABC for {first['year']} rose from {number(first['abc'])} to " in runs[1]
    assert f" to {number(abc())} (-" in runs[2]
    assert not Path("stock-results/previous").exists()
    assess.run("stock", out="fresh")
    watched_files, fresh = snapshot("stock-results"), snapshot("fresh")
    assert watched_files.keys() == fresh.keys()
    for name in fresh.keys() - {"assess-results.json"}:  # it has the checksums of the .nc files
        if name.endswith(".nc"):  # netCDF4 dates them
            assert read_netcdf(fresh[name]).identical(read_netcdf(watched_files[name]))
        else:
            assert fresh[name] == watched_files[name], name


def test_bad_files_show_their_errors_from_the_first_run_on_and_the_watch_goes_on(watch):
    elsewhere = Path("elsewhere/landed.csv").absolute()
    model = MODEL + f"data.catch_total = '{elsewhere}'"
    elsewhere.parent.mkdir()
    catch = Path("stock/catch.csv").read_text()
    Path("stock/catch.csv").unlink()
    Path("stock/model.toml").write_text("draws = ")
    edits = [write("stock/model.toml", model), write(elsewhere, catch), write(elsewhere, "")]
    runs = watch([*edits, write(elsewhere, catch)])
    assert "not valid TOML" in runs[0]
    assert "there is no file" in runs[1]
    assert "The ABC for" in runs[2]
    assert "the file is empty" in runs[3]
    assert "still those from before this change" in runs[3]
    assert f"stays at {number(abc())}." in runs[4]


def test_only_the_results_found_at_the_start_and_the_users_edits_are_kept(watch):
    found = assess.run("stock").advice["abc"]  # the watch's first run repeats these
    grow = scale_last_catch("stock/catch.csv", 1.1)
    watch([grow, grow, write("stock-results/summary.csv", "mine"), grow, grow])
    first, second = kept()
    assert abc(first) == found
    assert (second / "summary.csv").read_text() == "mine"


def test_results_are_watched_in_place_and_a_comment_in_them_is_not_lost(watch):
    found = assess.run("stock", out="saved").advice["abc"]
    model, grow = Path("saved/model.toml"), scale_last_catch("saved/data/catch_total.csv", 1.1)

    def reseed(seed):
        lines = [line for line in model.read_text().splitlines() if not line.startswith("seed")]
        return write(model, "\n".join([f"seed = {seed}", *lines]))()

    runs = watch([grow, grow, lambda: reseed(5), lambda: reseed("6  # agreed")], "saved")
    assert len(runs) == 5
    first, second = kept("saved")
    assert abc(first) == found
    assert "# agreed" in (second / "model.toml").read_text()


@pytest.mark.parametrize("in_place", [False, True])
def test_an_edit_during_a_run_leads_to_another(watch, monkeypatch, in_place):
    from assess.jobs import commands

    source, file = "stock", "stock/catch.csv"
    if in_place:
        source, file = assess.fit("stock").folder, "stock-results/data/catch_total.csv"
    edits, add_advice = [scale_last_catch(file, 2)], commands.add_advice

    def interfering(*arguments):
        while edits:
            edits.pop()()
        add_advice(*arguments)

    monkeypatch.setattr(commands, "add_advice", interfering)
    _, second = watch([], source)
    assert " fell from " in second


def test_a_rule_and_the_module_that_it_imports_are_watched(watch, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    rule = "from agreed_catch import CATCH\ndef mine(known):\n    return {} * CATCH"
    write("agreed_catch.py", "CATCH = 100")()
    write("rule.py", rule.format(1))()
    edits = [write("rule.py", rule.format(2)), write("agreed_catch.py", "CATCH = 50")]
    runs = watch(edits, "stock", "--rule", "rule.py:mine")
    assert "rose from 100 to 200 (+100.0%)." in runs[1]
    assert "fell from 200 to 100 (-50.0%)." in runs[2]


def test_ices_advice_follows_its_reference_points_and_tells_of_a_failure_and_a_recovery(watch):
    points = '{{"blim": 100, "msy_btrigger": 200, "fmsy": {}}}'
    model = MODEL + 'advice.reference_points = "../points.json"\nunits.catch = "t"\n'
    write("points.json", points.format(0.1))()
    write("stock/model.toml", model)()
    index = "stock/index.csv"
    table = pd.read_csv(index)
    edits = [
        write("points.json", points.format(0.15)),
        write(index, table.assign(value=1.0).to_csv(index=False)),
        write(index, table.to_csv(index=False)),
    ]
    runs = watch(edits)
    assert "advice.rule_settings.fmsy from 0.1 to 0.15" in runs[1]
    assert f" to {number(abc())} t (+" in runs[1]
    assert "The advised catch for" in runs[1]
    assert "ABC" not in runs[1].partition("Since the last")[2]
    assert "The fit now fails its checks.\nNo advice is given.\nBefore, the advised" in runs[2]
    assert "The fit now passes its checks." in runs[3]
    assert "t since the last run that gave advice." in runs[3]


def test_new_data_in_the_folder_count_but_no_log_lock_or_temporary_file():
    Path("stock/out.txt").write_text("")
    inputs = Watched()
    inputs.add(Path("stock"))
    litter = "~$book.xlsx", ".catch.csv.swp", "#catch.csv#", "catch.csv~", "4913", "3FA0C200"
    for name in (*litter, "catch.csv.tmp", ".~lock.catch.csv#", "Thumbs.db", "plot.R"):
        shutil.copy("stock/catch.csv", f"stock/{name}")
    Path("stock/out.txt").write_text("The ABC for 2026 is 1,000.")
    Path("stock/stock-results").mkdir()
    assert not inputs.changed()
    Path("stock/model.cfg").write_text("")
    assert [path.name for path in inputs.wait()] == ["model.cfg"]


def test_a_source_that_does_not_exist_is_refused():
    status, _, err = command("run", "stok", "--watch")
    assert status == 2
    assert "Did you mean stock?" in err


@pytest.mark.skipif(os.name == "nt", reason="Ctrl+C would reach the tests too")
def test_a_real_process_hears_of_an_edit_and_ends_on_ctrl_c():
    write("stock/model.toml", "draws = ")()
    # A process that was started in the background ignores Ctrl+C, and so do its children.
    script = "import signal as s; s.signal(s.SIGINT, s.default_int_handler); import assess.__main__"
    with subprocess.Popen(
        [sys.executable, "-c", script, "run", "stock", "--watch"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"PYTHONPATH": str(Path(assess.__file__).parents[1])},
    ) as process:
        try:
            next(line for line in process.stdout if WAITING in line)
            write("stock/model.toml", "drawss = 1")()
            assert "drawss" in next(line for line in process.stdout if "Error" in line)
            next(line for line in process.stdout if WAITING in line)
            process.send_signal(signal.SIGINT)
            assert process.communicate()[0].strip() == "Stopped watching."
            assert process.returncode == 0
        finally:
            process.kill()
