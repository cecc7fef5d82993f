"""WHAM's forms of the catch-at-age model, on the simulated flounder."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import assess
from assess.errors import InputError
from assess.inference.building import build_model
from assess.inference.fitting import fit_model
from assess.inference.packing import Packed, Unpacked
from assess.inference.simulation import simulate_observations
from assess.models.catch_at_age.wham.equations import ExactSurvival
from assess.source.loading import load_source

EXAMPLE = "simulated-flounder"


def overrides(numbers, *wham):
    return [f"catch_at_age.numbers={numbers}", *(f"catch_at_age.wham.{one}" for one in wham)]


def model_of(numbers, *wham, more=()):
    source = load_source(EXAMPLE, [*overrides(numbers, *wham), *more])
    return build_model(source.stock, source.settings)


def process_nll(model, theta, states):
    """Of each state, and its errors. Every year's values are handed over at once."""
    packed, dynamics = Packed(model), model.equations.dynamics
    is_whole = isinstance(model.equations, ExactSurvival)

    def values(p, u, d):
        return Unpacked(packed.layouts, p, d, packed.constants, state=u)

    def of_year(*rows):
        year, *earlier = (values(*(part[i] for part in rows)) for i in (2, 1, 0))
        later = model.equations.process(year, *earlier[: model.equations.lag]).nll(year.state)
        first = model.equations.initial(year).nll(year.state)
        errors = dynamics.errors(year, dynamics.year(year), dynamics.year(earlier[0]))
        return jax.numpy.where(year.is_first > 0, first, later), errors

    p = packed.spread(theta, packed.index)
    if is_whole:
        return jax.jit(
            lambda: model.equations.process(values(p, states, packed.data)).nll(states)
        )()
    windows = (np.arange(len(states))[:, None] + [-2, -1, 0]).clip(0)
    return jax.jit(jax.vmap(of_year))(p[windows], states[windows], packed.data[windows])


def autoregressive_nll(errors, sigma, rho_age, rho_year):
    def powers(rho, n):
        return rho ** abs(np.subtract.outer(np.arange(n), np.arange(n)))

    sd = np.broadcast_to(sigma, errors.shape[1]) / np.sqrt((1 - rho_age**2) * (1 - rho_year**2))
    by_age = powers(rho_age, errors.shape[1]) * np.outer(sd, sd)
    covariance = np.kron(powers(rho_year, len(errors)), by_age)
    return -stats.multivariate_normal(cov=covariance).logpdf(np.ravel(errors))


def started(model, **natural):
    starts = {p.name: p.estimated(natural[p.name]) for p in model.parameters if p.name in natural}
    assert len(starts) == len(natural)
    theta = np.array([p.start for p in model.starting_at(starts).parameters])
    return theta, model.states + np.random.default_rng(0).normal(0, 0.2, model.states.shape)


def test_the_processes_have_the_covariance_of_two_autoregressions():
    both = "{correlation=['age', 'year']}"
    model = model_of(
        "all-ages",
        "correlation=['age', 'year']",
        "decoupled=false",
        f"selectivity_deviations.2={both}",
        "m_deviations={shared=true, correlation=['year']}",
    )
    theta, states = started(
        model,
        log_sd_recruits=0.7,
        log_sd_numbers=0.2,
        atanh_rho_age_numbers=0.5,
        atanh_rho_year_numbers=-0.3,
        log_sd_m=0.1,
        atanh_rho_year_m=0.8,
        log_sd_selectivity_2=0.4,
        atanh_rho_age_selectivity_2=0.2,
        atanh_rho_year_selectivity_2=0.6,
    )
    nll, errors = process_nll(model, theta, states)
    n, in_block = len(model.stock.ages), np.asarray(model.years) >= 2010
    sigma = [0.7] + [0.2] * (n - 1)
    assert nll[1:, :n].sum() == pytest.approx(autoregressive_nll(errors[1:, :n], sigma, 0.5, -0.3))
    assert nll[:, n].sum() == pytest.approx(autoregressive_nll(states[:, [n]], 0.1, 0, 0.8))
    curve = states[in_block, n + 1 :]
    assert nll[in_block, n + 1 :].sum() == pytest.approx(autoregressive_nll(curve, 0.4, 0.2, 0.6))


def test_recruits_can_walk_at_random():
    model = model_of("recruits", "recruitment=random-walk")
    theta, states = started(model, log_sd_recruits=0.3, log_first_n_1=5000.0)
    steps = np.diff([np.log(5000), *states[1:, 0]])
    assert_allclose(process_nll(model, theta, states)[1:, 0], -stats.norm.logpdf(steps, 0, 0.3))


def test_the_covariate_is_read_with_its_lag(tmp_path):
    years = np.arange(1990, 2030)
    file = tmp_path / "heat.csv"
    pd.DataFrame({"Year": years, "heat": years - 2000.0, "heat_se": 0.1}).to_csv(file, index=False)
    model = model_of("recruits", "covariate={lag=3}", more=[f"data.covariate='{file}'"])
    observed = model.observations.value[:, 0]
    # A year's recruits read the row before.
    assert observed[:-1].tolist() == [year - 3 - 2000 for year in model.years[1:]]
    assert "1990-1992" in model.notes[0]
    file.write_text("year,value,se\n2000,1,0\n")
    with pytest.raises(InputError, match="line 2: the standard error must be above 0"):
        model_of("recruits", "covariate={}", more=[f"data.covariate='{file}'"])


def test_discards_are_added_to_the_landings():
    model = model_of("fixed")
    caught = np.exp(model.observations.table().query("fleet in ('trawl', 'anglers')")["observed"])
    assert caught.sum() == pytest.approx(model.stock.weight_caught.sum())


@pytest.mark.parametrize(
    ("numbers", "setting", "message"),
    [
        ("asap", "compositions=dirichlet-pool0", 'no use with numbers = "asap"'),
        ("fixed", "recruitment=ricker", 'no use with numbers = "fixed"'),
        ("recruits", "correlation=['age']", "recruits have one age"),
        ("all-ages", "covariate={}", "data.covariate"),
        ("all-ages", "compositions_of.sprin=multinomial", "Did you mean spring"),
        ("all-ages", "selectivity_deviations.7={}", "Choose from 1, 2, 3, spring"),
        ("all-ages", "m_deviations={shared=true, correlation=['age']}", "no neighbours"),
    ],
)
def test_a_setting_without_effect_is_refused(numbers, setting, message):
    with pytest.raises(InputError, match=message):
        model_of(numbers, setting)


def test_fixed_recruits_and_m_are_recovered_from_their_own_data():
    model = model_of("fixed", "natural_mortality=constant")
    truth = fit_model(model.starting_at({"log_m": np.log(0.25)}, fixed=True))
    simulated = simulate_observations(truth.objective, truth.theta, None, np.random.default_rng(1))
    found = truth.refit(model.__class__(**vars(model) | {"observations": simulated.observations}))
    assert truth.converged and found.converged
    errors = found.theta - truth.theta
    distance = errors @ np.linalg.solve(found.covariance, errors)
    assert 0.001 < stats.chi2.cdf(distance, len(errors)) < 0.999


@pytest.mark.slow
@pytest.mark.parametrize("numbers", ["recruits", "all-ages"])
def test_every_diagnostic_runs_and_advice_is_given(numbers):
    quick = ["jitter.runs=2", "hindcast.years=3", "profile.over=['M']", "selftest.replicates=3"]
    changes = [*overrides(numbers, "compositions_of.trawl=dirichlet-pool0"), *quick]
    results = assess.run(EXAMPLE, out=False, overrides=changes, diagnose=True, peels=2)
    assert results.converged and results.advice["abc"] > 0
    assert set(results.diagnostics["status"]) <= {"pass", "flag"} and len(results.diagnostics) == 7
    assert not [text for text in results.warnings if "failed" in text or "no residual" in text]
