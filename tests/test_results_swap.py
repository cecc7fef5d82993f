"""Replacing results loses nothing: not to a kill, a full disk, Excel or another run."""

import errno
import json
import os
import shutil
import threading
from itertools import count
from pathlib import Path

import pytest
from saved_runs import snapshot

from assess import InputError, open_results
from assess.jobs.saving import Destination
from assess.results.contents import Contents, Section
from assess.results.folder import INDEX, files_of, write_contents

STEPS = ("mkdir", "write_bytes", "rename", "unlink", "rmdir")


def contents(nll, data="a", **more):
    source = Section({"model.toml": b"seed = 1\n", "data/catch.csv": data.encode()}, {"data": data})
    fit = Section(depends={"method": "laplace"})
    fit.add_document("fit", {"nll": nll})
    return Contents({"source": source, "fit": fit} | {k: Section(v) for k, v in more.items()})


def old():
    return contents(1.0, retro={"tables/mohn.csv": b"old"}, report={"report.html": b"old"})


def new():
    return contents(2.0, "b", advice={"advice.json": b"{}"})


def nlls(folder):
    folders = [*sorted(folder.glob("previous/*"), key=lambda path: int(path.name)), folder]
    return [open_results(one).fit["nll"] for one in folders]


@pytest.fixture
def folder(tmp_path):
    write_contents(old(), tmp_path / "out")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    return tmp_path / "out"


def failing_at(step, patch, fail):
    """Call `fail` before the file system's change of that number."""
    steps = count()

    def watched(method):
        def call(*arguments, **options):
            if next(steps) == step:
                fail()
            return method(*arguments, **options)

        return call

    for name in STEPS:
        patch.setattr(Path, name, watched(getattr(Path, name)))
    return steps


def test_replaced_results_move_to_previous_and_the_users_files_stay(folder):
    before = snapshot(folder)
    assert write_contents(new(), folder).kept == folder / "previous" / "1"
    assert snapshot(folder / "previous" / "1") | {"notes.txt": b"mine"} == before
    now = {name for name in snapshot(folder) if not name.startswith("previous")}
    assert now == {*new().files, "data", INDEX, "notes.txt"}
    write_contents(contents(3.0, "c"), folder)
    assert nlls(folder) == [1, 2, 3]


@pytest.mark.parametrize(
    ("again", "is_kept"),
    [
        (old(), False),
        (contents(1.0 + 1e-9, retro={"tables/mohn.csv": b"old"}, more={"a.csv": b""}), False),
        (contents(1.0), True),
        (contents(1.1, retro={"tables/mohn.csv": b"old"}), True),
        (contents(1.0, "b", retro={"tables/mohn.csv": b"old"}), True),
    ],
    ids=["repeated", "added to", "without the peels", "other code", "other data"],
)
def test_a_copy_is_kept_only_if_something_would_be_lost(folder, again, is_kept):
    assert bool(write_contents(again, folder).kept) == (folder / "previous").exists() == is_kept


@pytest.mark.parametrize("name", ["model.toml", "data/catch.csv", "report.html", "advice.json"])
def test_an_edit_or_a_users_file_of_a_results_name_is_kept(folder, name):
    (folder / name).write_text("typed")
    again = old()
    again.sections["advice"] = Section({"advice.json": b"{}"})
    kept = write_contents(again, folder).kept
    assert (kept / name).read_text() == "typed"
    assert nlls(folder) == [1, 1]
    assert open_results(kept)._contents.files["data/catch.csv"] == b"a"


def test_an_edit_made_during_a_run_in_place_stays(folder):
    (folder / "model.toml").write_text("read by the run")
    destination = Destination(folder, read_from=folder)
    (folder / "data" / "catch.csv").write_text("typed")
    with pytest.warns(UserWarning) as told:
        destination.save(new(), report=False)
    assert "changed during the run: data/catch.csv." in str(told[-1].message)
    assert (folder / "data" / "catch.csv").read_text() == "typed"
    assert (folder / "previous" / "1" / "model.toml").read_text() == "read by the run"
    with pytest.raises(InputError, match=r"catch\.csv was changed"):
        open_results(folder)


def test_a_kill_at_any_step_loses_nothing(folder, tmp_path, monkeypatch):
    """A kill leaves the files as they are at that moment, so a copy made then stands for it."""
    (folder / "model.toml").write_text("typed")
    found = set()
    for step in count():
        work, killed = shutil.copytree(folder, tmp_path / f"work{step}"), tmp_path / f"kill{step}"
        with monkeypatch.context() as patch:
            failing_at(step, patch, lambda: shutil.copytree(work, killed))  # noqa: B023
            write_contents(new(), work)
        if not killed.exists():
            break
        try:
            found.add(tuple(nlls(killed) if open_results(killed) else ()))
        except InputError as error:  # the old results, still with their edit
            assert "model.toml was changed" in str(error)
            assert snapshot(folder).items() <= snapshot(killed).items()
            found.add((1,))
        assert b"typed" in snapshot(killed).values() and (killed / "notes.txt").exists()
        write_contents(contents(3.0, "c"), killed)
        assert nlls(killed) in ([1, 3], [1, 2, 3])
    assert found == {(1,), (1, 2)} and step > 30


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "Full")])
def test_ctrl_c_or_a_full_disk_at_any_step_leaves_whole_results(folder, tmp_path, error):
    def fail():
        raise error

    for step in count():
        work = shutil.copytree(folder, tmp_path / str(step))
        with pytest.MonkeyPatch.context() as patch:
            steps = failing_at(step, patch, fail)
            try:
                write_contents(new(), work)
            except (KeyboardInterrupt, InputError) as raised:
                assert raised is error or "Free some space" in str(raised)
        assert not (work / ".assess-swap").exists()
        assert nlls(work) in ([1], [1, 2])
        if next(steps) <= step:
            break


def test_a_folder_opens_after_the_first_release_was_killed_at_any_move(folder, tmp_path):
    files, ours = files_of(new()), [INDEX, *old().files]
    moves = [(name, f".assess-swap/old/{name}") for name in ours]
    moves += [(f".assess-swap/new/{name}", name) for name in files]
    for n in range(len(moves) + 1):
        killed = shutil.copytree(folder, tmp_path / str(n))
        for name, content in files.items():
            (path := killed / ".assess-swap" / "new" / name).parent.mkdir(
                parents=True, exist_ok=True
            )
            path.write_bytes(content)
        (killed / ".assess-swap" / "names.json").write_text(json.dumps(list(files)))
        for source, target in moves[:n]:
            (killed / target).parent.mkdir(parents=True, exist_ok=True)
            (killed / source).rename(killed / target)
        assert open_results(killed).fit["nll"] == 2
        assert nlls(killed) == [1, 2] and not (killed / "report.html").exists()


def test_runs_into_one_folder_at_once_all_keep_their_results(tmp_path):
    start = threading.Barrier(6)

    def run(n):
        start.wait()
        write_contents(contents(float(n), str(n)), tmp_path / "out")

    runs = [threading.Thread(target=run, args=[n]) for n in range(6)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, runs))
    assert sorted(nlls(tmp_path / "out")) == list(range(6))


def test_a_file_open_in_excel_is_found_first_and_never_costs_the_run(folder, monkeypatch):
    destination, before, rename = Destination(folder), snapshot(folder), Path.rename

    def as_on_windows(path, target):
        if path == folder / "tables" / "mohn.csv":
            raise PermissionError(errno.EACCES, "In use", str(path), None, str(target))
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    with pytest.raises(InputError, match=r"Close .*mohn\.csv"):
        Destination(folder)
    with pytest.warns(UserWarning, match=r"saved in .*out-2 instead"):
        spare = destination.save(new(), report=False)
    assert nlls(spare) == [2] and snapshot(folder) == before


def test_an_unwritable_folder_is_refused_at_the_first_try(tmp_path, monkeypatch):
    tries = []

    def refuse(*arguments):
        tries.append(arguments)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(InputError, match="cannot be written"):
        Destination(tmp_path / "out")
    assert len(tries) == 1
