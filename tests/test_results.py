import json

import numpy as np
import pandas as pd
import pytest
from saved_runs import snapshot

from assess import InputError, open_results
from assess.errors import Assumption
from assess.exhibit import Exhibit
from assess.results.contents import Contents, Section
from assess.results.folder import INDEX, check_destination, write_contents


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


def test_open_results_do_not_change_when_their_folder_does(folder):
    first = open_results(folder)
    write_contents(contents(2.0), folder)
    assert first.summary["estimate"].item() == 1.0


def test_a_users_folder_or_file_is_refused(tmp_path):
    (tmp_path / "cn.dat").write_text("mine")
    with pytest.raises(InputError, match="not results"):
        write_contents(contents(), tmp_path)
    with pytest.raises(InputError, match=r"cn\.dat is a file"):
        check_destination(tmp_path / "cn.dat" / "out")
    assert snapshot(tmp_path) == {"cn.dat": b"mine"}


def test_edited_results_are_refused_but_other_line_ends_are_not(folder):
    path = folder / "summary.csv"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    (folder / "report.html").unlink()
    assert open_results(folder).summary["estimate"].item() == 1.0
    path.write_bytes(path.read_bytes().replace(b"1.0", b"9.0"))
    with pytest.raises(InputError, match=r"summary\.csv was changed"):
        open_results(folder)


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
