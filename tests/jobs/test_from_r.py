"""Values as reticulate hands them over, and the manual's page for R where there is an R."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import assess
from assess.jobs.inputs import as_overrides
from assess.jobs.job import command_line
from assess.parallel import Executor

PAGE = Path(__file__).parents[2] / "docs" / "from-r.md"
NA_INTEGER = np.iinfo(np.int32).min


@pytest.fixture(scope="module")
def cod():
    return assess.load("simulated-cod").tables


def assert_read_alike(cod, key, from_r, clean):
    read, expected = (assess.load(cod | {key: frame}).tables[key] for frame in (from_r, clean))
    pd.testing.assert_frame_equal(read, expected)


def test_na_among_integers_is_missing(cod):
    clean = cod["catch_at_age"].round()
    from_r = clean.astype("int32")
    clean.iloc[30, 2], from_r.iloc[30, 2] = np.nan, NA_INTEGER
    assert_read_alike(cod, "catch_at_age", from_r, clean)


def test_doubles_factors_and_a_column_of_na(cod):
    clean = cod["surveys"].query("age == 2").drop(columns="age")
    from_r = clean.astype({"year": float, "index": "category"}).assign(age=False)
    assert_read_alike(cod, "surveys", from_r, clean)


@pytest.mark.parametrize("prefix", ["", "X"])
@pytest.mark.parametrize(("down", "across"), [("year", "age"), ("age", "year")])
def test_a_matrix_as_a_data_frame(cod, down, across, prefix):
    wide = cod["catch_at_age"].pivot(index=down, columns=across, values="catch_at_age")
    from_r = pd.DataFrame(wide.values, map(str, wide.index), [f"{prefix}{c}" for c in wide])
    assert_read_alike(cod, "catch_at_age", from_r, cod["catch_at_age"])


def test_what_lost_its_names_is_refused_with_the_remedy(cod):
    for source, overrides, remedy in [
        (cod | {"maturity": np.ones((40, 6))}, (), r"as\.data\.frame"),
        (cod | {"surveys": {"spring": np.ones((40, 6))}}, (), r"as\.data\.frame"),
        (cod | {"surveys": [cod["surveys"]]}, (), "no names"),
        (list(cod.values()), (), r"list\(catch_total"),
        (cod["catch_at_age"], (), r"list\(catch_total"),
        (cod, 3.0, r"list\(retro"),
        (cod, [3.0, 0.2], r"list\(retro"),
    ]:
        with pytest.raises(assess.InputError, match=remedy):
            assess.check(source, overrides=overrides)


def test_settings_take_the_type_of_their_key(cod):
    from_r = {
        "name": 2024.0,
        "state_space.fbar_ages": [3.0, 5.0],
        "advice": {"f_options": 0.3, "n_years": 4.0},
    }
    settings = assess.load(cod, overrides=from_r).settings
    assert (settings["name"], settings["state_space"]["fbar_ages"]) == ("2024", [3, 5])
    assert (settings["advice"]["f_options"], settings["advice"]["n_years"]) == ([0.3], 4)
    assert as_overrides(None) == []


@pytest.mark.parametrize("na", [True, int(NA_INTEGER), np.nan])
@pytest.mark.parametrize("key", ["seed", "advice.f_options", "data.natural_mortality"])
def test_na_is_never_taken_for_a_number(cod, key, na):
    with pytest.raises(assess.InputError, match=key):
        assess.check(cod, overrides={key: na})


def test_whole_doubles_count():
    assert command_line("retro", ["cod"], [], {"peels": 5.0}) == "assess retro cod --peels 5"
    with Executor(2.0) as executor:
        assert executor.map(abs, [-1, -2, -3]) == [1, 2, 3]
    for workers in (1.5, np.nan):
        with pytest.raises(assess.InputError, match="whole number"):
            Executor(workers)


CHECKS = """
stopifnot(
  identical(class(fit$summary), "data.frame"), is.character(retro$quantity),
  all.equal(ssb$estimate, subset(read.csv("cod-results/summary.csv"), quantity == "ssb")$estimate),
  max(retro$peel) == 5,
  all.equal(median(ofl), fit$advice$ofl$median),
  lower_risk$advice$abc < fit$advice$abc,
  "selftest" %in% tested$diagnostics$name,
  grepl("maturity", problem)
)
stock$maturity <- read("maturity")
stock$catch_at_age[] <- lapply(stock$catch_at_age, as.integer)
seen <- assess$load(stock)$tables$catch_at_age
stopifnot(nrow(na.omit(seen)) == length(catch) - 1)
"""


def test_the_page_runs_in_r(tmp_path):
    rscript = os.environ.get("ASSESS_RSCRIPT") or shutil.which("Rscript")
    probe = [rscript, "-e", "stopifnot(packageVersion('reticulate') >= '1.41')"]
    if not rscript or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("there is no Rscript with reticulate 1.41 or later")
    blocks = re.findall(r"(?<!-->\n)^```r\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)
    (tmp_path / "page.R").write_text("\n".join([*blocks, CHECKS]), "utf-8")
    done = subprocess.run(
        [rscript, "page.R"],
        cwd=tmp_path,
        env=os.environ | {"RETICULATE_PYTHON": sys.executable},
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Other cores cannot be used" not in done.stderr
