"""SAM's rarer options, on the simulated cod and on data simulated from its fit."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from saved_runs import write_source
from scipy import stats

import assess
from assess.errors import InputError
from assess.inference.building import build_model
from assess.inference.fitting import fit_model
from assess.models.state_space.biology import Fields
from assess.source.loading import load_source
from assess.stock import SummedCatch

jax.config.update("jax_enable_x64", True)

TAG_SURVIVAL = 0.6
FEW = ["draws=200", "retro.peels=1", "jitter.runs=1", "hindcast.years=3", "selftest.replicates=2"]


def in_two_fleets(stock):
    """A fleet for young fish and one for old, known only as their sum in the first years."""
    random, (whole,) = np.random.default_rng(0), stock.catch_fleets
    catch = whole.catch_at_age
    wander = random.normal(0, 0.1, (len(catch), 1)).cumsum(axis=0)
    share = 1 / (1 + np.exp(np.linspace(-1, 1, catch.shape[1]) + wander))
    noise = np.exp(random.normal(0, 0.15, (2, *catch.shape)))
    fleets = tuple(
        replace(whole, name=f"catch_{i + 1}", catch_at_age=(catch * part * noise[i]).iloc[6:])
        for i, part in enumerate((share, 1 - share))
    )
    summed = SummedCatch("catch_sum", catch.iloc[:6], ("catch_1", "catch_2"))
    return replace(stock, split_catch=fleets, summed_catches=(summed,))


def with_tags(stock):
    source = load_source("simulated-cod")
    n = fit_model(build_model(source.stock, source.settings)).estimates.at_age
    n = n.query("quantity == 'n' and 2000 <= year <= 2020 and 2 <= age <= 5")
    mean = TAG_SURVIVAL * 500 * 200_000 / (1000 * n["estimate"])
    tags = {
        "release_year": n["year"],
        "recapture_year": n["year"] + 1,
        "year_class": n["year"] - n["age"],
        "scanned": 200_000.0,
        "released": 500.0,
        "recaptured": np.random.default_rng(1).negative_binomial(mean, 0.5) * 1.0,
        "type": 1,
    }
    return replace(stock, tags=pd.DataFrame(tags))


def with_noisy_biology(stock):
    random, shape = np.random.default_rng(2), stock.stock_weight.shape

    def noise():
        return random.normal(0, 0.04, shape).cumsum(axis=0) + random.normal(0, 0.08, shape)

    maturity = stock.maturity.clip(0.05, 0.95)
    return replace(
        stock,
        stock_weight=stock.stock_weight * np.exp(noise()),
        natural_mortality=stock.natural_mortality * np.exp(noise()),
        maturity=1 / (1 + (1 / maturity - 1) * np.exp(2 * noise())),
    )


def with_gaps(stock):
    surveys = tuple(
        replace(s, values=s.values.mask(s.values.rank() % 9 == 0)) for s in stock.surveys
    )
    return replace(stock, surveys=surveys)


def with_totals_and_matrices(stock):
    catch = (stock.catch_at_age * stock.catch_weight).sum(axis=1).dropna().loc[2000:2024]
    noise = np.exp(np.random.default_rng(3).normal(0, 0.2, len(catch)))
    total = replace(stock.surveys[0], name="total", values=(catch * noise).to_frame(-1))
    spring = stock.surveys[0].values
    cells = pd.MultiIndex.from_product(
        [spring.index, spring.columns, spring.columns], names=["year", "age1", "age2"]
    ).to_frame(index=False)
    value = 0.2 ** abs(cells["age1"] - cells["age2"])
    matrices = cells.assign(fleet="spring", kind="cor", value=value)
    return replace(stock, surveys=(*stock.surveys, total), observation_matrices=matrices)


CASES = {
    "fleets and tags": (lambda stock: with_tags(in_two_fleets(stock)), []),
    "biology": (
        with_noisy_biology,
        ["biology={stock_weight={},maturity={},natural_mortality={}}"],
    ),
    "errors": (
        with_gaps,
        [
            "fleets.spring.likelihood=logistic-normal",
            "fleets.autumn.heavy_tails=0.05",
            "f_heavy_tails=0.05",
            "n_heavy_tails=0.05",
            "recruit_centre=mean",
            "survival_centre=mean",
        ],
    ),
    "separable": (
        with_totals_and_matrices,
        [
            "f_correlation=separable",
            "recruitment=autoregressive",
            "fleets.total.measures=catch-index",
        ],
    ),
}


def saved(name, folder):
    change, settings = CASES[name]
    source = load_source("simulated-cod")
    family = type(source.settings.state_space)(fbar_ages=source.settings.state_space.fbar_ages)
    plain = source.settings.model_copy(update={"state_space": family})
    write_source(replace(source, stock=change(source.stock), settings=plain), folder)
    return [f"state_space.{setting}" for setting in settings]


def test_two_fleets_and_tags_recover_the_stock_and_give_advice(tmp_path):
    saved("fleets and tags", tmp_path)
    ours = assess.run(tmp_path, out=False, overrides=FEW, workers=1)
    pooled = assess.run("simulated-cod", out=False, overrides=FEW, workers=1)
    assert ours.converged
    ssb = [r.table("summary").query("quantity == 'ssb'").iloc[:, 2:] for r in (ours, pooled)]
    assert ssb[0]["estimate"].between(ssb[1]["low"], ssb[1]["high"]).mean() > 0.9
    assert pooled.advice["ofl"]["low"] < ours.advice["ofl"]["median"] < pooled.advice["ofl"]["high"]
    estimate, se = ours.table("parameters").set_index("name").loc["logitReleaseSurvival_0"]
    assert abs(estimate - np.log(TAG_SURVIVAL / (1 - TAG_SURVIVAL))) < 3 * se
    f = ours.table("at_age").pivot(index=["year", "age"], columns="quantity", values="estimate")
    assert_allclose(f["f_catch_1"] + f["f_catch_2"], f["f"])


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_an_option_goes_through_every_diagnostic_the_sampler_and_the_advice(name, tmp_path):
    overrides = [*saved(name, tmp_path), *FEW, "profile.values.M=[1.1]", "selftest.states=drawn"]
    results = assess.run(
        tmp_path, out=tmp_path / "out", overrides=overrides, diagnose=True, workers=1
    )
    assert results.converged
    assert not [text for text in results.warnings if "failed" in text or "found no" in text]
    assert len(results.diagnostics) == 7
    residuals = results.table("residuals").query("year > 1988").dropna(subset="residual")
    assert 0.85 < residuals["residual"].std() < 1.15
    sampled = assess.advise(
        results.folder,
        out=tmp_path / "nuts",
        method="nuts",
        force=True,
        overrides=["nuts.chains=2", "nuts.warmup=40", "nuts.min_draws=60", "nuts.max_draws=60"],
    )
    assert sampled.advice["abc"] == pytest.approx(results.advice["abc"], rel=0.15)


def test_a_field_year_by_year_has_the_density_of_the_whole_with_ten_more_years():
    n_years, n_ages, phi = 4, 3, np.array([2.0, 5.0, 0.7])
    cell = np.arange((n_years + 10) * n_ages).reshape(-1, n_ages)
    edges = (cell[:-1], cell[1:]), (cell[:-1, :-1], cell[1:, 1:]), (cell[:-1, -1], cell[1:, -1])
    precision = np.eye(cell.size)
    for weight, (one, other) in zip(phi, edges, strict=True):
        incidence = np.eye(cell.size)[one.ravel()] - np.eye(cell.size)[other.ravel()]
        precision += weight * incidence.T @ incidence
    x = np.random.default_rng(0).normal(size=(n_years, n_ages))
    whole = stats.multivariate_normal(cov=np.linalg.inv(precision)[: x.size, : x.size])

    fields = Fields(("stock_weight",), n_ages, 16)
    steps = np.asarray(fields.computed(np.log(phi)))[fields.key([9], range(n_years)).index[:, 0]]
    known = np.hstack([np.vstack([x[:1], x[:-1]]), x])
    by_year = stats.norm((steps[..., :-1] * known[:, None]).sum(-1), steps[..., -1])
    assert by_year.logpdf(x).sum() == pytest.approx(whole.logpdf(x.ravel()))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["f_correlation=separable", "f_heavy_tails=0.1"], "f_heavy_tails.*separable"),
        (['f_correlation=["compound","compound"]'], "one a catch fleet"),
        (["f_states=[[0,1,2,3,4,5,5],[6,6,6,6,6,6,6]]"], "2 lists. Give 1"),
        (["biology={maturity={variance=[0,0,0,0,0,0,0]}}"], "maturity has only one"),
        (["biology={stock_weight={mean=[0,1]}}"], "it has 2 values"),
        (["fleets.catch.measures=fbar"], "cannot use it"),
        (["n_heavy_tails=1.5"], "n_heavy_tails"),
    ],
)
def test_an_impossible_option_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        load_source("simulated-cod", [f"state_space.{setting}" for setting in settings])


def test_with_heavy_tails_a_surprise_is_tried_as_an_outlier_and_as_real():
    source = load_source("simulated-cod", ["state_space.fleets.catch.heavy_tails=0.001"])
    catch = source.stock.catch_at_age.copy()
    catch.loc[2024, 1] *= 5
    fit = fit_model(build_model(replace(source.stock, catch_at_age=catch), source.settings))
    (rival,) = fit.rivals
    residuals = [
        found.estimates.fitted.query("fleet == 'catch' and year == 2024 and age == 1")["residual"]
        for found in (fit, rival)
    ]
    assert fit.converged and fit.nll < rival.nll and np.ptp(residuals) > 0.5
    assert rival.refit(fit.model, restarts=False).nll == pytest.approx(rival.nll, abs=1e-6)
    assert rival.refit(fit.model).nll == pytest.approx(fit.nll, abs=1e-6)
