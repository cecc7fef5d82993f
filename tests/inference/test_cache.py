import os
import stat

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from assess.inference import compiling


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a program as a new process would, and says whether it had to be traced."""
    monkeypatch.setenv("ASSESS_CACHE_DIR", str(tmp_path))

    def run(x, **options):
        traced = []

        def root(matrix):
            traced.append(True)
            return jnp.linalg.cholesky(matrix)

        monkeypatch.setattr(compiling, "_programs", type(compiling._programs)())
        matrix = np.diag(x) ** 2.0
        program = compiling.compiled(root, matrix, name="root", **options)
        assert np.diag(program(matrix)).tolist() == x
        return bool(traced)

    return run


def test_a_second_run_traces_nothing_unless_shape_or_structure_change(run):
    assert [run([1, 2]), run([3, 4]), run([1, 2, 3]), run([1, 2], static="other")] == [1, 0, 1, 1]


def test_outside_code_is_never_kept(run, tmp_path):
    assert [run([1], keep=False), run([1], keep=False)] == [1, 1]
    assert not list(tmp_path.rglob("*.program"))


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-99], lambda b: b[:-1] + b"x"])
def test_a_damaged_entry_is_rebuilt(run, tmp_path, damage):
    run([1, 2])
    (entry,) = tmp_path.rglob("*.program")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [run([1, 2]), run([1, 2])] == [1, 0]


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="file modes are POSIX")
def test_the_cache_is_private_and_is_not_read_once_others_can_write_to_it(run, tmp_path):
    run([1])
    assert stat.S_IMODE((tmp_path / "programs").stat().st_mode) == 0o700
    (tmp_path / "programs").chmod(0o777)
    assert run([1])


def test_a_cache_that_cannot_be_made_only_costs_time(run, tmp_path):
    (tmp_path / "programs").write_text("a file in the way")
    assert [run([1]), run([1])] == [1, 1]


def test_an_option_unknown_to_this_jaxlib_is_dropped(run, monkeypatch):
    monkeypatch.setitem(compiling._QUICK_OPTIONS, "xla_no_such_option", True)
    assert run([1])


def test_a_program_that_calls_python_is_told_from_one_that_does_not():
    functions = {"inside": jnp.sin, "outside": lambda x: jax.pure_callback(np.sin, x, x)}
    programs = [compiling.compiled(f, np.ones(2), name=k, keep=False) for k, f in functions.items()]
    assert list(map(compiling.calls_back, programs)) == [False, True]
