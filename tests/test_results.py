import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from saved_runs import snapshot

from assess import InputError, open_results
from assess.errors import Assumption
from assess.exhibit import Exhibit
from assess.io import results_swap
from assess.io.results_contents import Contents, Section
from assess.io.results_folder import INDEX, check_destination, refuse_edited, write_contents


def contents(estimate=1.0, **more):
    fit = Section(assumptions=[Assumption("M is 0.2.", "data.natural_mortality")])
    fit.add_document("fit", {"converged": True, "nll": np.float64(estimate), "aic": np.nan})
    fit.add_table("summary", pd.DataFrame({"quantity": ["=ssb"], "estimate": [estimate]}))
    sections = {"source": Section({"model.toml": b"seed = 1\n"}), "fit": fit}
    return Contents(sections | {name: Section(files) for name, files in more.items()})


@pytest.fixture
def folder(tmp_path):
    report = {"report.html": b"old", "figures/ssb.svg": b"old"}
    write_contents(contents(report=report), tmp_path / "out")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    return tmp_path / "out"


def test_results_reopen_exactly_after_a_move(tmp_path):
    write_contents(contents(0.1 + 0.2), tmp_path / "a" / "b")
    results = open_results((tmp_path / "a" / "b").rename(tmp_path / "c"))
    assert results.summary.to_dict("list") == {"quantity": ["=ssb"], "estimate": [0.1 + 0.2]}
    assert results.fit == {"converged": True, "nll": 0.1 + 0.2, "aic": None}
    assert results.assumptions == [Assumption("M is 0.2.", "data.natural_mortality")]
    assert results.advice is None
    with pytest.raises(LookupError, match=r"retro\.csv"):
        results.table("retro")


def test_an_exhibit_comes_back_as_it_went_under_a_safe_name():
    section = Section()
    table = pd.DataFrame({"fleet": ["1", "NA"], "q": [0.5, np.nan]})
    section.add_exhibit(Exhibit("../q", "model", "Q", "Per fish.", table, "lines", y="q"))
    (back,) = Contents({"fit": section}).exhibits()
    assert list(section.files) == ["tables/q.csv"]
    assert (back.kind, back.y, back.caption) == ("lines", "q", "Per fish.")
    pd.testing.assert_frame_equal(back.table, table, check_dtype=False)


def test_new_results_replace_ours_and_leave_the_users_files(folder):
    write_contents(contents(2.0), folder)
    assert set(snapshot(folder)) == {INDEX, "model.toml", "fit.json", "summary.csv", "notes.txt"}
    assert open_results(folder).fit["nll"] == 2.0


def test_open_results_do_not_change_when_their_folder_does(folder):
    first = open_results(folder)
    write_contents(contents(2.0), folder)
    assert first.summary["estimate"].item() == 1.0


def test_a_users_file_is_not_overwritten_by_a_result_of_the_same_name(folder):
    (folder / "advice.json").write_text("mine")
    before = snapshot(folder)
    with pytest.raises(InputError, match=r"advice\.json is not from an earlier run"):
        write_contents(contents(2.0, advice={"advice.json": b"{}"}), folder)
    assert snapshot(folder) == before


def test_a_users_folder_or_file_is_refused(tmp_path):
    (tmp_path / "cn.dat").write_text("mine")
    with pytest.raises(InputError, match="not results"):
        write_contents(contents(), tmp_path)
    with pytest.raises(InputError, match=r"cn\.dat is a file"):
        check_destination(tmp_path / "cn.dat" / "out")
    assert snapshot(tmp_path) == {"cn.dat": b"mine"}


@pytest.mark.parametrize("failing", range(12))
@pytest.mark.parametrize("error", [KeyboardInterrupt(), PermissionError(13, "In use")])
def test_an_interruption_at_any_move_leaves_the_old_results(folder, monkeypatch, failing, error):
    before, moves, rename = snapshot(folder), iter(range(100)), Path.rename

    def move(path, target):
        if next(moves) == failing:
            raise error
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", move)
    with pytest.raises((KeyboardInterrupt, InputError)):
        write_contents(contents(2.0, retro={"tables/mohn.csv": b"new"}), folder)
    assert snapshot(folder) == before


def test_a_write_that_was_killed_is_undone_by_the_next_reader(folder, monkeypatch):
    before = snapshot(folder)
    script = (
        "import os, sys, pathlib\n"
        "from assess.io.results_swap import swap_files\n"
        "rename = pathlib.Path.rename\n"
        "pathlib.Path.rename = lambda a, b: os._exit(9) if a.name == 'last' else rename(a, b)\n"
        "new = {'fit.json': b'new', 'extra.csv': b'new', 'last': b''}\n"
        "swap_files(pathlib.Path(sys.argv[1]), new, lambda: ['fit.json', 'summary.csv'])\n"
    )
    assert subprocess.run([sys.executable, "-c", script, folder]).returncode == 9
    assert (folder / "fit.json").read_bytes() == b"new"
    monkeypatch.setattr(results_swap, "_PATIENCE", 0.0)
    assert open_results(folder).fit["nll"] == 1.0
    assert snapshot(folder) == before


def test_edited_results_are_refused_but_other_line_ends_are_not(folder):
    path = folder / "summary.csv"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    (folder / "report.html").unlink()
    assert open_results(folder).summary["estimate"].item() == 1.0
    path.write_bytes(path.read_bytes().replace(b"1.0", b"9.0"))
    with pytest.raises(InputError, match=r"summary\.csv was changed"):
        open_results(folder)


def test_an_edited_model_file_is_the_users_own(folder):
    refuse_edited(folder)
    (folder / "model.toml").write_text("seed = 2\n")
    with pytest.raises(InputError, match=r"model\.toml was edited"):
        refuse_edited(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda index: index.update(format_version=99), "newer version"),
        (lambda index: index.pop("sections"), "damaged"),
        (lambda index: index["sections"]["fit"]["files"].update({"../other.txt": ""}), "damaged"),
    ],
)
def test_an_index_that_cannot_be_trusted_stops_reading_and_writing(folder, change, message):
    index = json.loads((folder / INDEX).read_text())
    change(index)
    (folder / INDEX).write_text(json.dumps(index))
    with pytest.raises(InputError, match=message):
        open_results(folder)
    with pytest.raises(InputError, match=message):
        write_contents(contents(), folder)
