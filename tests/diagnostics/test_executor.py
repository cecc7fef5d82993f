import json
import os
import subprocess
import sys
import time
from functools import partial

import pandas as pd
import pytest

import assess
from assess.parallel import Executor, Failure

QUICK = ['production.form="observation-error"', "production.catch_sd=default", "draws=200"]


def square(x):
    if x == 3:
        raise ZeroDivisionError("three")
    return x * x


def slow_pid(folder, parent, x):
    """This process waits until a helper has begun; the helper dies at its second item."""
    mark = folder / "helped"
    if os.getpid() != parent:
        if mark.exists():
            os._exit(1)
        mark.touch()
    deadline = time.monotonic() + 60
    while not mark.exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    time.sleep(0.2)
    return x, os.getpid()


def test_a_failed_item_keeps_its_place():
    with Executor(1) as executor:
        found = executor.map(square, [2, 3, 4])
    assert found == [4, Failure("ZeroDivisionError: three"), 16]


def test_a_helper_takes_a_share_and_its_death_loses_nothing(tmp_path):
    with pytest.warns(match="A worker was lost"), Executor(2, carried=[__name__]) as executor:
        found = executor.map(partial(slow_pid, tmp_path, os.getpid()), range(10))
    assert [x for x, _ in found] == list(range(10))
    assert sum(pid != os.getpid() for _, pid in found) == 1


def test_a_journal_survives_a_line_cut_short_and_retries_failures(tmp_path):
    journal, ran = tmp_path / "journal", []

    def task(x):
        ran.append(x)
        return square(x)

    with Executor(1) as executor:
        executor.map(task, [1, 3, 5], journal=journal)
        journal.write_text(journal.read_text()[:-2])
        found = executor.map(task, [1, 2, 3, 5], journal=journal)
        assert executor.map(task, [2, 5], journal=journal) == [4, 25]
    assert ran == [1, 3, 5, 2, 3, 5]
    assert [found[0], found[1], found[3]] == [1, 4, 25]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "1 or more"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"scheduler": " "}, "needs the address"),
    ],
)
def test_bad_workers_are_refused(options, message):
    with pytest.raises(assess.InputError, match=message):
        Executor(**options)


@pytest.fixture(scope="module")
def selftest():
    def run(out, **options):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("assess.jobs.job.add_report", lambda contents: None)
            options = {"replicates": 16, "overrides": QUICK} | options
            return assess.selftest("simulated-production", out=out, **options)

    return run


@pytest.fixture(scope="module")
def alone(selftest, tmp_path_factory):
    return selftest(tmp_path_factory.mktemp("alone"), workers=1).table("selftest_replicates")


def test_an_interrupted_run_resumes_from_its_finished_replicates(selftest, alone, tmp_path):
    def interrupt(step, done, total):
        if (done, total) == (5, 16):
            raise KeyboardInterrupt

    def counts(**options):
        seen = []
        results = selftest(tmp_path, workers=1, progress=lambda *at: seen.append(at[1:]), **options)
        return results, [done for done, total in seen if total == 16]

    with pytest.raises(KeyboardInterrupt):
        selftest(tmp_path, workers=1, progress=interrupt)
    assert {path.suffix for path in tmp_path.rglob("*") if path.is_file()} == {".jsonl"}
    results, done = counts()
    assert done == list(range(5, 17))
    pd.testing.assert_frame_equal(results.table("selftest_replicates"), alone, check_exact=True)
    assert not list(tmp_path.glob(".*"))

    with pytest.raises(KeyboardInterrupt):
        selftest(tmp_path, workers=1, progress=interrupt)
    assert counts(seed=2)[1][0] == 0


@pytest.fixture
def cluster(tmp_path):
    """The address of a scheduler on loopback, and its two workers' processes."""
    file, processes = tmp_path / "scheduler.json", []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", str(file)]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(selftest, alone, cluster, tmp_path):
    address, workers = cluster

    def lose_a_worker(step, done, total):
        if (done, total) == (2, 16):
            workers[0].kill()

    results = selftest(tmp_path / "out", scheduler=address, progress=lose_a_worker)
    assert workers[0].wait(10) != 0
    pd.testing.assert_frame_equal(results.table("selftest_replicates"), alone, check_exact=True)
