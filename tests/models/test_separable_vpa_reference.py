"""Against the authors' program, the published assessment and an independent implementation."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from assess.diagnostics.retro import retrospective
from assess.inference.building import build_model
from assess.inference.draws import sample_at
from assess.inference.estimates import Z_95
from assess.inference.fitting import fit_model
from assess.source.loading import load_source

FILES = Path(__file__).parents[1] / "reference"
FULL, PAPER = FILES / "horse_mackerel.toml", FILES / "horse_mackerel_2007.toml"
NO_REALISED = "separable_vpa.realised_fecundity=false"
CASES = {
    "full_1982_2013": (FULL,),
    "paper_1982_2007": (PAPER,),
    "variants/no_cohort_f": (PAPER, "separable_vpa.estimate_cohort_f=false"),
    "variants/no_realised_fecundity": (PAPER, NO_REALISED),
    "variants/eggs_as_ssb_index": (PAPER, NO_REALISED, "separable_vpa.potential_fecundity=false"),
    "variants/north_sea_cod": (
        FILES / "../../../shared/reference/sam/north_sea_cod",
        "model=separable-vpa",
        "separable_vpa.reference_age=3",
        "separable_vpa.intervals=maximum-likelihood",
    ),
}


@cache
def fitted(path, *overrides):
    source = load_source(path, overrides)
    return fit_model(build_model(source.stock, source.settings))


@pytest.fixture(scope="module")
def folder(reference):
    return reference / "horse_mackerel"


def series(fit, quantity):
    return fit.estimates.summary.query("quantity == @quantity").set_index("year")


def test_the_authors_parameter_sets_give_their_numbers_sigmas_and_objective(folder):
    objective = fitted(FULL).objective
    model, draws = objective.model, pd.read_csv(folder / "published/sad2014_draws.csv")
    theta = np.array(
        [
            [p.estimated(row.get(p.name, 1.0)) for p in model.parameters]
            for _, row in draws.iterrows()
        ]
    )
    sample = sample_at(objective, theta, np.zeros((len(theta), 0)))
    assert_allclose(sample.series["ssb"][:, [0, -1]], draws[["ssb_1982", "ssb_2013"]], rtol=5e-4)

    for draw, rows in pd.read_csv(folder / "published/sad2014_draws_at_age.csv").groupby("draw"):
        rows = rows.query("year <= 2013 and not (year == 2013 and age == 0)")
        cells = draw - 1, rows["year"] - 1982, rows["age"]
        assert_allclose(sample.at_age["n"][cells], rows["n"], rtol=5e-4)
        assert_allclose(sample.at_age["f"][cells], rows["f"], atol=5e-4)

    observations = model.observations
    fleets = ["catch", "plus group", "egg_production", "potential fecundity"]
    for x, (_, row) in zip(theta, draws.iterrows(), strict=True):
        residuals = observations.value - objective.draw_observations(
            x, None, 0 * observations.year * 1.0
        )
        sigmas = [np.sqrt(np.nanmean(residuals[observations.of(f)] ** 2)) for f in fleets]
        assert_allclose(sigmas[:3], row[["sigma_sep", "sigma_plus", "sigma_egg"]], rtol=5e-4)
        assert abs(objective.evaluate(np.r_[x[:-4], np.log(sigmas)]).nll - row["nll"]) < 0.05


@pytest.mark.parametrize("case", CASES)
def test_a_fit_matches_the_independent_implementation(folder, case):
    fit, expected = fitted(*CASES[case]), folder / "expected" / case
    document = json.loads((expected / "fit.json").read_text())
    assert (fit.faults, fit.warnings) == ((), ())
    assert abs(fit.nll - document["nll"]) < 1e-4
    assert abs(fit.aicc - document["aicc"]) < 2e-4
    assert fit.n_parameters == document["n_parameters"]
    assert fit.n_observations == document["n_observations"]

    ours, theirs = fit.estimates.parameters, pd.read_csv(expected / "parameters.csv")
    assert list(ours["name"]) == list(theirs["name"])
    assert_allclose(ours["estimate"], theirs["estimate"], rtol=1e-4)
    assert_allclose(ours["se"], theirs["se"], rtol=1e-3)

    for quantity, theirs in pd.read_csv(expected / "summary.csv").groupby("quantity"):
        ours = series(fit, quantity)
        assert list(ours.index) == list(theirs["year"])
        assert_allclose(ours["estimate"], theirs["estimate"], rtol=1e-4)
        assert_allclose(np.log(ours["high"] / ours["estimate"]) / Z_95, theirs["se_log"], rtol=1e-3)


@pytest.mark.parametrize("case", list(CASES)[:2])
def test_numbers_f_and_eggs_match_the_independent_implementation(folder, case):
    fit, expected = fitted(*CASES[case]), folder / "expected" / case
    for quantity, rows in fit.estimates.at_age.groupby("quantity"):
        ours = rows.pivot_table("estimate", "year", "age")
        theirs = pd.read_csv(expected / f"{quantity}_at_age.csv", index_col="year")
        assert_allclose(ours, theirs, rtol=1e-4, atol=1e-12)
    eggs = pd.read_csv(expected / "egg_production.csv", index_col="year")
    for quantity in eggs:
        assert_allclose(series(fit, quantity)["estimate"], eggs[quantity], rtol=1e-4)


def test_the_2014_assessment_is_reproduced(folder):
    fit = fitted(FULL)
    published = pd.read_csv(folder / "published/ices_summaries.csv", index_col="year")
    published = published.query("assessment_year == 2014")
    assert_allclose(series(fit, "ssb")["estimate"], published["ssb"].loc[:2013], rtol=1e-3)
    recruits = published["recruitment"].loc[:2012]
    assert_allclose(series(fit, "recruitment")["estimate"], recruits, rtol=1e-3)
    assert_allclose(series(fit, "fbar")["estimate"], published["fbar"].loc[:2013], atol=6e-4)


def test_the_papers_figures_are_reproduced(folder):
    fit = fitted(PAPER)
    found = fit.estimates.parameters.set_index("name")["estimate"]
    names = ["q_fec", "f_scale", "sigma_plus", "sigma_egg", "sigma_sep"]
    assert list(found[names].round(3)) == [0.996, 1.223, 0.553, 0.237, 0.206]
    ssb = series(fit, "ssb")
    cv = np.log(ssb["high"] / ssb["estimate"]) / Z_95
    assert (round(cv.loc[:1994].mean(), 2), round(cv.loc[1995:].mean(), 2)) == (0.14, 0.22)
    without = series(fitted(PAPER, NO_REALISED), "ssb")["estimate"]
    assert round((without / ssb["estimate"]).mean(), 2) == 1.29


@pytest.mark.parametrize(
    ("design", "case"),
    [
        ("moving_2013", (FULL,)),
        ("moving_2007", (PAPER,)),
        ("fixed_start_2007", (PAPER, "separable_vpa.retro_window=fixed-start")),
    ],
)
def test_peels_match_the_independent_implementation(folder, design, case):
    fits, rho, expected = (
        pd.read_csv(folder / f"expected/retrospective/{name}.csv").query(f"design == '{design}'")
        for name in ("fits", "mohn_rho", "series")
    )
    finding, last = retrospective(fitted(*case)), fits["last_year"].max()
    mohn = finding.documents["mohn"]
    assert [peel["faults"] for peel in mohn["peels"]] == [[]] * (len(fits) - 1)
    assert_allclose([peel["nll"] for peel in mohn["peels"]], fits["nll"][1:], atol=1e-4)
    assert_allclose([mohn[quantity] for quantity in rho["quantity"]], rho["rho"], atol=1e-4)

    expected = expected.assign(peel=last - expected["last_year"]).query("peel > 0")
    both = expected.merge(finding.tables["retro"], "left", on=["peel", "year", "quantity"])
    assert_allclose(both["estimate_y"], both["estimate_x"], rtol=1e-4)
    curves = next(e.table for e in finding.exhibits if e.name == "selectivity_by_peel")
    curves = curves.pivot_table("selectivity", "peel", "age")
    assert_allclose(curves, fits.filter(like="selectivity"), rtol=1e-4)
