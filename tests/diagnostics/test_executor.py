import os
import subprocess
import sys
import time
from functools import partial

import pandas as pd
import pytest

import assess
from assess import process
from assess.parallel import Executor, Failure, tasks

QUICK = ['production.form="observation-error"', "production.catch_sd=default", "draws=200"]


def square(x):
    if x == 3:
        raise ZeroDivisionError("three")
    return x * x


def pid_of(x):
    return x, os.getpid()


def fatal_to_a_helper(parent, x):
    if os.getpid() != parent:
        os._exit(1)
    return x


def process_state(x):
    return process.own_code


def test_a_failed_item_keeps_its_place():
    with Executor(1) as executor:
        found = executor.map(square, [2, 3, 4])
    assert found == [4, Failure("ZeroDivisionError: three"), 16]


def test_a_helper_takes_a_share_and_knows_which_state_of_the_users_code_it_has():
    with Executor(2, carried=[__name__]) as executor:
        found = executor.map(pid_of, range(10))
        process.renew_own_code()
        assert executor.map(process_state, range(4)) == [process.own_code] * 4
    assert [x for x, _ in found] == list(range(10))
    assert len({pid for _, pid in found}) == 2


def test_a_dead_helper_stops_the_run_and_the_journal_resumes_it(tmp_path):
    task, seen = partial(fatal_to_a_helper, os.getpid()), []
    with pytest.raises(assess.InputError, match="lost"), Executor(2, carried=[__name__]) as shared:
        shared.map(task, range(10), journal=tmp_path / "journal")
    with Executor(1) as alone:
        options = {"journal": tmp_path / "journal", "progress": lambda done, _: seen.append(done)}
        assert alone.map(task, range(10), **options) == list(range(10))
    assert 0 < seen[0] < 10


def test_helpers_run_neither_the_users_script_nor_those_in_the_working_folder(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "pickle.py").write_text("print('stray')")
    (tmp_path / "script.py").write_text(
        "from assess.parallel import Executor\n"
        "print('begun')\n"
        "with Executor(2) as executor:\n"
        "    print(executor.map(lambda x: x + 1, range(4)))\n"
    )
    words = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(words, cwd=tmp_path / "work", capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("begun\n[1, 2, 3, 4]\n", "")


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
        options = {"replicates": 16, "overrides": QUICK} | options
        return assess.selftest("simulated-production", out=out, **options)

    return run


@pytest.fixture(scope="module")
def alone(selftest):
    return selftest(False, workers=1).table("selftest_replicates")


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
    assert assess.open_results(tmp_path).converged
    results, done = counts()
    assert done == list(range(5, 17))
    pd.testing.assert_frame_equal(results.table("selftest_replicates"), alone, check_exact=True)
    assert not list(tmp_path.glob(".*"))

    with pytest.raises(KeyboardInterrupt):
        selftest(tmp_path, workers=1, progress=interrupt)
    assert counts(seed=2)[1][0] == 0


def local_cluster(**options):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(threads_per_worker=1, **loopback, **options)


def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(selftest, alone):
    def lose_a_worker(step, done, total):
        if (done, total) == (2, 16):
            cluster.sync(cluster.workers[0].kill)

    with local_cluster(n_workers=2) as cluster:
        results = selftest(False, scheduler=cluster.scheduler_address, progress=lose_a_worker)
        assert len(cluster.scheduler.workers) == 1
    pd.testing.assert_frame_equal(results.table("selftest_replicates"), alone, check_exact=True)


def slowly(x):
    time.sleep(0.1)
    return x


def test_the_loss_of_every_worker_gives_a_message_and_the_run_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr("assess.parallel.cluster._PATIENCE", 2)
    seen = []

    def lose_all(done, total):
        if done == 2:
            cluster.scale(0)

    with (
        local_cluster(n_workers=1, processes=False) as cluster,
        Executor(scheduler=cluster.scheduler_address, carried=[__name__]) as executor,
    ):
        run = partial(executor.map, slowly, range(30), journal=tmp_path / "journal")
        with pytest.raises(assess.InputError, match="lost all its workers"):
            run(progress=lose_all)
        cluster.scale(1)
        assert run(progress=lambda done, _: seen.append(done)) == list(range(30))
    assert seen[0] >= 2


def test_workers_on_other_code_are_refused(monkeypatch):
    with (
        local_cluster(n_workers=1) as cluster,
        Executor(scheduler=cluster.scheduler_address) as executor,
    ):
        assert executor.map(abs, [-1]) == [1]
        monkeypatch.setattr(tasks, "CODE", "edited")
        with pytest.raises(assess.InputError, match="another version of assess"):
            executor.map(abs, [-1])
