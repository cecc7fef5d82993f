"""Awkward names, a full disk, a shared cache and the limits, as a user meets them."""

import csv
import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from saved_runs import command, snapshot

import assess
from assess import limits
from assess.source.loading import load_source

NAMES = ["<script>alert(1)</script>", "=1+1", "../x"]


def production_frames(names):
    stock = load_source("simulated-production").stock
    index = stock.surveys[0].values.squeeze()
    surveys = [
        pd.DataFrame(
            {"year": index.index, "index": name, "value": index * (1 + index.index % n / 50)}
        )
        for n, name in enumerate(names, start=2)
    ]
    return {"catch_total": stock.catch_total.squeeze(), "surveys": pd.concat(surveys)}


def test_awkward_names_stay_text_everywhere(tmp_path, monkeypatch):
    (work := tmp_path / "deep" / "work").mkdir(parents=True)
    monkeypatch.chdir(work)
    results = assess.run(
        production_frames(NAMES), overrides=[f"name={''.join(NAMES)}", "draws=200"], peels=1
    )
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert all(path.is_relative_to(work / "stock-results") for path in files)
    assert set(results.table("fitted")["fleet"]) == set(NAMES)
    for path in files:
        if path.suffix in (".html", ".svg"):
            assert "<script" not in path.read_text(encoding="utf-8"), path
        elif path.suffix == ".csv":
            rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
            assert not any(cell.startswith("=") for row in rows for cell in row), path
    assert "&lt;script&gt;" in (results.folder / "report.html").read_text(encoding="utf-8")
    assert [s["name"] for s in assess.check(results.folder)["surveys"]] == NAMES


def test_a_full_disk_gets_a_message_and_leaves_the_results_whole(copy, monkeypatch):
    before, opened = snapshot(copy), Path.open

    def open_on_a_full_disk(path, mode="r", *arguments, **options):
        if "w" in mode and "summary" not in path.name:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))
        return opened(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", open_on_a_full_disk)
    status, _, err = command("fit", copy, "--set", "seed=5")
    assert (status, snapshot(copy)) == (2, before)
    assert os.strerror(errno.ENOSPC) in err and "Free some space" in err


@pytest.mark.parametrize(
    "arguments",
    [
        "run simulated-production",
        "check simulated-cod",
        "limited atlantic-mackerel",
        "export simulated-cod --format sam",
        "report {cod}",
        "compare {cod} {failed}",
    ],
)
def test_out_leaves_a_users_folder_alone(cod, failed, tmp_path, arguments):
    for name in ("report.html", "summary.csv", "cn.dat", "comparison.html"):
        (tmp_path / name).write_text("mine")
    before = snapshot(tmp_path)
    words = [word.format(cod=cod, failed=failed) for word in arguments.split()]
    status, _, err = command(*words, "--out", tmp_path)
    assert status == 2 and str(tmp_path) in err
    assert snapshot(tmp_path) == before


@pytest.mark.slow
def test_two_runs_that_fill_one_cache_agree_with_a_third(tmp_path):
    def start(out):
        words = [sys.executable, "-m", "assess", "fit", "simulated-cod", "-q", "--out", out]
        environment = os.environ | {"ASSESS_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.Popen(words, cwd=tmp_path, env=environment)

    assert [run.wait() for run in [start("a"), start("b")]] == [0, 0]
    assert start("c").wait() == 0
    assert len({(tmp_path / out / "summary.csv").read_bytes() for out in "abc"}) == 1


@pytest.mark.parametrize(
    ("key", "limit"),
    [
        ("draws", limits.MAX_DRAWS),
        ("nuts.max_draws", limits.MAX_DRAWS),
        ("nuts.chains", limits.MAX_CHAINS),
        ("retro.peels", limits.MAX_PEELS),
        ("selftest.replicates", limits.MAX_REPLICATES),
        ("jitter.runs", limits.MAX_REPLICATES),
        ("limited.draws", limits.MAX_DRAWS),
        ("limited.max_age", limits.MAX_AGE),
    ],
)
def test_a_count_past_its_limit_is_refused(key, limit):
    status, _, err = command("check", "simulated-cod", "--set", f"{key}={limit + 1}")
    assert status == 2 and f"less than or equal to {limit}" in err


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([f"{year},a,1,5" for year in range(0, 2100, 40)], "the limit is 2000 years"),
        (["2001,a,201,5"], "from 0 to 200"),
        ([f"2001,s{n},1,5" for n in range(201)], "201 fleets and indices, and the limit is 200"),
        (
            [f"{y},s{n},{y % 80 * 5},5" for n in range(9) for y in range(0, 1999, 40)],
            "more than 2,000,000 cells",
        ),
    ],
)
def test_data_past_a_limit_are_refused(cod, tmp_path, rows, message):
    folder = shutil.copytree(cod / "data", tmp_path / "data")
    (folder / "surveys.csv").write_text("\n".join(["year,index,age,value", *rows]))
    status, _, err = command("check", folder)
    assert status == 2 and message in err


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "cn.dat").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    assert "exceeds 50 MB" in command("check", tmp_path).err
