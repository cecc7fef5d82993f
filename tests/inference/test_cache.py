import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import local_level
import numpy as np
import pytest
from scipy.stats import multivariate_normal

import assess
from assess import fingerprint, process
from assess.inference import cache, compiling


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
    assert len(cache._programs()) == 0


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-99], lambda b: b[:-1] + b"x"])
def test_a_damaged_entry_is_rebuilt(run, tmp_path, damage):
    run([1, 2])
    (name,) = programs = cache._programs()
    programs[name] = damage(programs[name])
    assert [run([1, 2]), run([1, 2])] == [1, 0]


def test_a_damaged_cache_is_begun_anew(run, tmp_path):
    (tmp_path / "programs").mkdir(mode=0o700)
    (tmp_path / "programs" / "cache.db").write_bytes(b"no database" * 100)
    assert [run([1, 2]), run([1, 2])] == [1, 0]


def test_an_entry_that_loads_but_does_not_run_is_rebuilt(run, monkeypatch):
    def broken(*_):
        raise jax.errors.JaxRuntimeError("NOT_FOUND: Function root not found")

    run([1, 2])
    monkeypatch.setattr(cache, "load", lambda entry: broken)
    assert run([1, 2])


def test_jaxs_own_cache_does_not_spoil_ours(tmp_path):
    script = (
        "import jax.numpy as jnp, numpy as np\n"
        "from assess.inference import compiling\n"
        "program = compiling.compiled(lambda x: jnp.sin(x).sum(), np.ones(3), name='f')\n"
        "assert np.isclose(program(np.ones(3)), 3 * np.sin(1))\n"
    )
    jaxs = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax")}
    jaxs["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
    for ours, more in (("a", jaxs), ("b", jaxs), ("b", {})):
        environment = os.environ | more | {"ASSESS_CACHE_DIR": str(tmp_path / ours)}
        subprocess.run([sys.executable, "-c", script], env=environment, check=True)


def test_any_edit_to_the_package_or_upgrade_gives_new_programs(run, tmp_path, monkeypatch):
    copy, litter = tmp_path / "assess", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(assess.__file__).parent, copy, ignore=litter)
    found = [fingerprint.fingerprint(copy)]
    for path in (copy / "__init__.py", *copy.glob("*/__init__.py"), copy / "new.py"):
        with path.open("a") as file:
            file.write("EDITED = True\n")
        found.append(fingerprint.fingerprint(copy))
    for library in ("numpyro", "optax"):
        monkeypatch.setattr(fingerprint, "version", lambda name, new=library: name == new)
        found.append(fingerprint.fingerprint(copy))
    assert len(set(found)) == len(found)
    run([1])
    monkeypatch.setattr(cache, "CODE", found[-1])
    assert [run([1]), run([1])] == [1, 0]


def test_renewed_own_code_is_traced_with_its_constants_as_they_are_now():
    constants = {"factor": 2}
    scaled = jax.jit(lambda x: constants["factor"] * x)
    for factor in (2, 3):
        constants["factor"] = factor
        process.renew_own_code()
        assert compiling.compiled(scaled, 1.0, name="scaled", keep=False)(1.0) == factor


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="file modes are POSIX")
def test_the_cache_is_private_and_is_not_read_once_others_can_write_to_it(run, tmp_path):
    run([1])
    assert stat.S_IMODE((tmp_path / "programs").stat().st_mode) == 0o700
    (tmp_path / "programs").chmod(0o777)
    assert run([1])


def test_a_cache_that_cannot_be_made_only_costs_time(run, tmp_path):
    (tmp_path / "programs").write_text("a file in the way")
    assert [run([1]), run([1])] == [1, 1]


def test_a_jaxlib_newer_than_any_tried_gets_no_option(run, monkeypatch):
    monkeypatch.setitem(compiling._QUICK_OPTIONS, "xla_since_removed", True)
    monkeypatch.setattr(compiling, "_JAXLIB", (9, 0, 0))
    assert run([1])


def test_a_program_that_calls_python_is_told_from_one_that_does_not():
    functions = {"inside": jnp.sin, "outside": lambda x: jax.pure_callback(np.sin, x, x)}
    programs = [compiling.compiled(f, np.ones(2), name=k, keep=False) for k, f in functions.items()]
    assert list(map(compiling.calls_back, programs)) == [False, True]


def test_an_own_model_is_fitted_with_its_modules_constants_as_they_are_now(tmp_path, monkeypatch):
    for first_sd in (2.0, 0.01):
        monkeypatch.setattr(local_level, "FIRST_SD", first_sd)
        model, options = local_level.local_level(), {"overrides": ["parameters.r=default"]}
        results = assess.fit(
            "simulated-production",
            out=tmp_path / str(first_sd),
            model=lambda _, m=model: m,
            **options,
        )
        errors, covariance, *_ = local_level.joint_normal(
            model, results.parameters["estimate"].to_numpy()
        )
        exact = -multivariate_normal.logpdf(errors, cov=covariance)
        assert results.fit["nll"] == pytest.approx(exact)
