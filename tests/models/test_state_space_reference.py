"""Against SAM 0.12.0, from our own starting values."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from assess.diagnostics.retro import retrospective
from assess.inference.building import build_model
from assess.inference.fitting import fit_model
from assess.source.loading import load_source

SAM = Path(__file__).resolve().parents[3] / "shared" / "reference" / "sam"
STOCKS = sorted(path.parent.name for path in SAM.glob("*/expected")) or ["north_sea_cod"]
VARIANTS = sorted((path.parents[1].name, path.name) for path in SAM.glob("*/variants/*"))
# SAM's own fit of these has a parameter that has run to its limit.
AT_A_LIMIT = {"obs_ar", "f_separable", "maturity_process", "mortality_process"}

SHARING_CODS_PROGRAMS = {"catchability_power", "extra_sd", "no_plus_group", "survey_plus_group"}


def case(*names):
    """Most cases compile programs of their own, so all but a few are slow."""
    is_quick = names[-1] in {"north_sea_cod", "north_sea_herring", "obs_ar", *SHARING_CODS_PROGRAMS}
    return pytest.param(*names, marks=() if is_quick else pytest.mark.slow)


def fitted(folder, *overrides):
    source = load_source(folder, overrides)
    return fit_model(build_model(source.stock, source.settings))


def assert_series_match(ours, theirs, keys=("year", "quantity")):
    both = theirs.merge(ours, how="left", on=list(keys), suffixes=("_sam", ""))
    assert_allclose(both["estimate"], both["estimate_sam"], rtol=1e-3)
    assert_allclose(both[["low", "high"]], both[["low_sam", "high_sam"]], rtol=5e-3)


def assert_matches(fit, expected):
    record = json.loads((expected / "fit.json").read_text())
    assert fit.converged
    assert fit.nll == pytest.approx(record["nll"], abs=1e-4)
    assert fit.n_parameters == record["n_parameters"]
    assert_series_match(fit.estimates.summary, pd.read_csv(expected / "summary.csv"))
    ours, theirs = fit.estimates.parameters, pd.read_csv(expected / "parameters.csv")
    assert list(ours["name"]) == list(theirs["name"])
    determined = ~(theirs["se"] > 100)
    columns = ["estimate", "se"]
    assert_allclose(ours[determined][columns], theirs[determined][columns], rtol=5e-3, atol=1e-4)


@pytest.mark.parametrize("stock", [case(stock) for stock in STOCKS])
def test_a_stock_gives_sams_fit(reference, stock):
    fit = fitted(reference / "sam" / stock)
    assert_matches(fit, reference / "sam" / stock / "expected")
    assert not fit.warnings


@pytest.mark.parametrize(("stock", "variant"), [case(*names) for names in VARIANTS])
def test_a_variant_gives_sams_fit(reference, tmp_path, stock, variant):
    folder = reference / "sam" / stock
    expected = folder / "variants" / variant
    for path in [*folder.iterdir(), *expected.iterdir()]:
        if path.suffix in (".dat", ".cfg") or path.name == "obs_matrices.csv":
            shutil.copyfile(path, tmp_path / path.name)
    if (expected / "start.csv").exists():
        fixed = pd.read_csv(expected / "start.csv").query("fixed == 1")
        if len(fixed):
            fixed.to_csv(tmp_path / "start.csv", index=False)
    fit = fitted(tmp_path)
    assert_matches(fit, expected)
    assert ["at its limit" in text for text in fit.warnings] == [True] * (variant in AT_A_LIMIT)


@pytest.mark.parametrize("stock", ["north_sea_cod", "north_sea_herring"])
def test_peels_and_mohns_rho_are_sams(reference, stock):
    expected = reference / "sam" / stock / "expected"
    finding = retrospective(fitted(expected.parent))
    ours, theirs = finding.documents["mohn"], json.loads((expected / "mohn.json").read_text())
    for quantity in ("ssb", "fbar", "recruitment"):
        assert ours[quantity] == pytest.approx(theirs[quantity], abs=1e-3)
        assert ours["lag_1"][quantity] == pytest.approx(theirs["lag_1"][quantity], abs=1e-3)
    nll = [[peel["nll"] for peel in record["peels"]] for record in (ours, theirs)]
    assert_allclose(*nll, atol=1e-4, rtol=0)
    keys = "peel", "year", "quantity"
    assert_series_match(finding.tables["retro"], pd.read_csv(expected / "retro.csv"), keys)


@pytest.mark.slow
def test_a_recruitment_curve_that_flattens_to_a_line_is_reported(reference):
    fit = fitted(reference / "sam" / "north_sea_cod", "state_space.recruitment=ricker")
    assert fit.nll == pytest.approx(132.740380, abs=1e-4)
    assert not fit.converged
    assert "rec_pars_1" in fit.faults[0]
    assert "state_space.recruitment" in fit.faults[0]
