import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import assess
from assess.inference.nuts.mixing import rhat_and_ess

MODEL_FILES = Path(__file__).parents[1] / "reference"
QUANTILES = {"q025": 0.025, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q975": 0.975}


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    return assess.advise("simulated-production", method="nuts", out=tmp_path_factory.mktemp("nuts"))


def test_the_results_are_the_posteriors(sampled):
    fit, posterior = sampled.fit, sampled.posterior
    assert (fit["method"], fit["converged"], sampled.advice["method"]) == ("nuts", True, "nuts")
    assert fit["max_rhat"] <= 1.01 and fit["min_ess_bulk"] >= 400
    last = sampled.summary.query("quantity == 'biomass'").iloc[-1]
    draws = posterior["biomass"].sel(year=last["year"])
    assert_allclose([*last[["estimate", "low", "high"]]], np.quantile(draws, [0.5, 0.025, 0.975]))
    assert sampled.advice["ofl"]["median"] == pytest.approx(float(posterior["ofl"].median()))
    assert {"figures/traces.svg", "tables/ofl_by_method.csv"} <= set(sampled.files)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_file_opens_in_arviz_with_every_group(sampled):
    import arviz

    data = arviz.from_netcdf(sampled.folder / "posterior.nc")
    assert int(data.sample_stats["diverging"].sum()) == sampled.fit["divergences"]
    assert data.prior["log_r"].std() > data.posterior["log_r"].std()
    predicted, observed = data.posterior_predictive["observed"], data.observed_data["observed"]
    low, high = predicted.quantile([0.025, 0.975], ("chain", "draw"))
    assert ((low < observed) & (observed < high)).mean() > 0.85


def test_new_advice_reuses_the_saved_draws(sampled, monkeypatch):
    monkeypatch.delattr("assess.inference.nuts.sampling.Chains")
    cautious = {"advice.rule_settings.pstar": 0.01}
    again = assess.advise(sampled.folder, out=False, rule="pstar", overrides=cautious)
    assert again.fit["method"] == "nuts"
    assert_array_equal(again.posterior["biomass"], sampled.posterior["biomass"])
    assert again.advice["abc"] < sampled.advice["abc"]


def test_chains_that_do_not_mix_give_no_advice(tmp_path):
    with pytest.warns(RuntimeWarning, match="did not mix"):
        results = assess.advise(
            "simulated-production", method="nuts", overrides=["nuts.max_draws=30"], out=tmp_path
        )
    assert results.advice is None
    assert json.loads((tmp_path / "fit.json").read_text())["converged"] is False
    assert results.posterior.attrs["converged"] == 0


def quantile_error(draws, share):
    """The Monte Carlo error of a quantile, from the effective size of its indicator."""
    below = draws <= np.quantile(draws, share)
    ess = rhat_and_ess([below * 1.0])[1][0]
    shares = stats.beta(ess * share + 1, ess * (1 - share) + 1).ppf([0.1587, 0.8413])
    return np.ptp(np.quantile(draws, shares)) / 2


@pytest.mark.parametrize(
    ("stock", "fit"),
    [("albacore", "meyer_millar"), pytest.param("swordfish", "jabba", marks=pytest.mark.slow)],
)
def test_the_posterior_is_that_of_jags(reference, tmp_path, stock, fit):
    results = assess.fit(
        MODEL_FILES / f"{stock}_{fit}.toml",
        method="nuts",
        overrides=["nuts.min_draws=1000"],
        out=tmp_path,
    )
    expected = pd.read_csv(reference / "production" / stock / "expected" / fit / "posterior.csv")
    posterior = results.posterior
    ours = {
        name.removeprefix("log_"): np.exp(values)
        for name, values in posterior.items()
        if name.startswith("log_")
    }
    for name in [name for name in ours if name.startswith(("sigma", "tau"))]:
        ours[name.replace("sigma", "sigma2").replace("tau", "tau2")] = ours[name] ** 2
    ours |= {name: posterior[name] for name in ("msy", "bmsy", "fmsy")}
    end = int(posterior["year"][-1])
    ours |= {f"{k}_{end - 1}": posterior[k].sel(year=end - 1) for k in ("b_bmsy", "f_fmsy")}
    ours[f"biomass_{end}"] = posterior["biomass"].sel(year=end)
    ours |= {f"depletion_{end}": posterior["depletion"], f"ofl_{end}": posterior["ofl_next_year"]}

    assert results.converged
    for _, row in expected.iterrows():
        draws = ours[row["name"]].to_numpy()
        for column, share in QUANTILES.items():
            error = np.hypot(quantile_error(draws, share), row[f"mcse_{column}"])
            z = (np.quantile(draws, share) - row[column]) / error
            assert abs(z) < (4 if 0.1 < share < 0.9 else 6), (row["name"], column)
