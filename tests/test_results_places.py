"""Results folders in awkward places: deep, badly named, read-only, or gone."""

import errno
import shutil
import stat
import sys
import tempfile
from pathlib import Path

import pytest
from saved_runs import snapshot

import assess
from assess import InputError
from assess.io.paths import extended, reachable
from assess.jobs.saving import Destination, save_runs
from assess.results.contents import Contents, Section
from assess.results.folder import read_intact, write_contents

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows has this rule")


def contents(nll):
    source = Section({"model.toml": b"seed = 1\n"})
    fit = Section({f"tables/{'t' * 80}.csv": b"1"})
    fit.add_document("fit", {"nll": nll})
    return Contents({"source": source, "fit": fit})


def nll(folder):
    return read_intact(folder).about["nll"]


def refusing(patch, refused, times):
    """As Windows does while another program has the file open."""
    rename, refusals = Path.rename, iter(range(times))

    def move(path, target):
        if str(path).endswith(str(refused)) and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "In use", str(path), None, str(target))
        return rename(path, target)

    patch.setattr(Path, "rename", move)


@pytest.mark.parametrize(
    ("whole", "expected"),
    [
        (r"C:\torsk øst", r"\\?\C:\torsk øst"),
        (r"\\server\share\cod", r"\\?\UNC\server\share\cod"),
        (r"\\?\C:\cod", r"\\?\C:\cod"),
    ],
)
def test_the_form_of_a_long_path(whole, expected):
    assert extended(whole) == expected


@pytest.mark.parametrize("length", [200, 245, 320])
def test_data_and_results_lie_deeper_than_windows_limit(tmp_path, length):
    deep = tmp_path / "torsk øst".ljust(max(length - len(str(tmp_path)), 9), "x")[:240]
    assess.copy_example("simulated-cod", out=deep)
    assert assess.check(deep)["tables"] == assess.check("simulated-cod")["tables"]
    Destination(deep / "out").save(contents(1), report=False)
    with pytest.warns(UserWarning, match="is kept in"):
        Destination(deep / "out").save(contents(2), report=False)
    assert (nll(deep / "out" / "previous" / "1"), nll(deep / "out")) == (1, 2)
    shutil.rmtree(reachable(deep, room=250))


@pytest.mark.parametrize("name", ["x" * 300, pytest.param("cod?", marks=on_windows)], ids=len)
def test_a_name_that_the_system_refuses_is_refused_before_the_work(tmp_path, name):
    with pytest.raises(InputError, match="Check its name"):
        Destination(tmp_path / "new" / name)
    assert not any(tmp_path.iterdir())


@on_windows
def test_a_drive_that_is_not_there_is_named():
    drive = next(f"{letter}:" for letter in "QRSTUVW" if not Path(f"{letter}:/").exists())
    with pytest.raises(InputError, match=f"no drive {drive}"):
        Destination(f"{drive}/cod")


def test_results_that_are_marked_read_only_are_replaced(tmp_path):
    write_contents(contents(1), tmp_path)
    before = snapshot(tmp_path)
    for path in filter(Path.is_file, tmp_path.rglob("*")):
        path.chmod(stat.S_IREAD)
    write_contents(contents(1), tmp_path)
    assert snapshot(tmp_path) == before


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    destination = Destination(tmp_path)
    refusing(monkeypatch, Path("new", "fit.json"), times=2)
    assert destination.save(contents(1), report=False) == tmp_path
    assert nll(tmp_path) == 1


def test_an_open_sensitivity_run_is_never_left_beside_a_new_base(tmp_path, monkeypatch):
    write_contents(contents(1), out := tmp_path / "out")
    save_runs({"low": contents(2)}, out)
    destination, before = Destination(out), snapshot(out)
    refusing(monkeypatch, Path("out", "runs", "low", "fit.json"), times=100)
    with pytest.raises(InputError, match=r"Close .*runs.low.fit\.json"):
        Destination(out)
    with pytest.warns(UserWarning, match="out-2 instead"):
        destination.save(contents(3), report=False)
    assert snapshot(out) == before


@on_windows
def test_a_file_that_is_really_open_never_costs_the_run(tmp_path):
    write_contents(contents(1), out := tmp_path / "out")
    destination = Destination(out)
    with (out / "fit.json").open():
        with pytest.raises(InputError, match=r"Close .*fit\.json"):
            Destination(out)
        with pytest.warns(UserWarning, match="out-2 instead"):
            spare = destination.save(contents(2), report=False)
    assert (nll(out), nll(spare)) == (1, 2)


def test_a_drive_that_is_lost_during_the_run_does_not_cost_it(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    destination = Destination(tmp_path / "drive" / "out")
    (tmp_path / "drive").write_text("no folder can be made here")
    with pytest.warns(UserWarning, match="saved in .*assess-results-"):
        assert nll(destination.save(contents(1), report=False)) == 1
