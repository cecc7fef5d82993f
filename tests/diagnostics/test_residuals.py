from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from local_level import joint_normal, local_level
from numpy.testing import assert_allclose
from scipy import stats

from assess.diagnostics.residuals import residuals
from assess.inference.building import build_model
from assess.inference.fitting import fit_model
from assess.inference.laplace import filtering
from assess.source.loading import load_source


def fitted(source):
    source = load_source(source)
    return fit_model(build_model(source.stock, source.settings))


@pytest.mark.parametrize("memory", [64, 8])
def test_a_linear_models_residuals_are_its_exact_innovations(monkeypatch, memory):
    monkeypatch.setattr(filtering, "MEMORY", memory)
    fit = fit_model(local_level())
    errors, covariance, _, _ = joint_normal(fit.model, fit.theta)
    finding = residuals(fit, seed=1)
    innovations = np.linalg.solve(np.linalg.cholesky(covariance), errors)
    assert_allclose(finding.tables["residuals"]["residual"], innovations, atol=1e-3)
    assert finding.status == "pass"


def test_a_drift_in_catchability_is_flagged():
    model = local_level(n_years=60)
    drift = np.linspace(0, 3, 60)[:, None] * [0, 1]
    drifted = replace(model.observations, value=model.observations.value + drift)
    finding = residuals(fit_model(replace(model, observations=drifted)), seed=1)
    assert finding.status == "flag"
    assert "autocorrelation in b" in finding.verdict


def test_process_residuals_of_a_right_model_are_standard_normal():
    noise = residuals(fit_model(local_level(n_years=60)), seed=1).tables["process_residuals"]
    assert len(noise) == 59
    assert stats.kstest(noise["residual"], "norm").pvalue > 0.05


def test_north_sea_cod_has_sams_residuals(reference):
    cod = reference / "sam" / "north_sea_cod"
    ours = residuals(fitted(cod), seed=1).tables["residuals"]
    theirs = pd.read_csv(cod / "expected" / "residuals.csv")
    assert_allclose(ours[["observed", "fitted"]], theirs[["log_observed", "log_fitted"]], atol=1e-5)
    # SAM shares the likelihood of these two out differently between them, but has the same sum.
    pair = (theirs["year"] == 1965) & (theirs["age"] >= 5)
    compared = (theirs["year"] >= 1965) & ~pair
    assert_allclose(ours["residual"][compared], theirs["residual"][compared], atol=0.05)
    nll = [
        (np.log((ours["observed"] - t["one_step_mean"]) / t["residual"]) + t["residual"] ** 2 / 2)
        for t in (ours[pair], theirs[pair])
    ]
    assert nll[0].sum() == pytest.approx(nll[1].sum(), abs=0.005)
