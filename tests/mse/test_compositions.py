"""A catch-at-age fit in the loop, with its totals and compositions continued."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from assess.jobs.mse import prepare
from assess.mse.study import Study
from assess.source.study_file import read_study

STUDY = """
draws = 200
simulations = 1
years = 3
cycle = 2
noise = %s
[shared]
fit = "simulated-flounder"
[operating_models.base]
[rules.constant-f]
refit = true
settings.f_fmsy = 1
"""


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["false", "true"])
def test_a_refit_gets_each_fleets_samples_and_fishes_near_fmsy(tmp_path, noise):
    def build(stock):
        given.append(stock)
        return refitter.build(stock)

    (tmp_path / "study.toml").write_text(STUDY % noise)
    study = prepare(read_study(tmp_path / "study.toml"), lambda *_: None)[0]
    given, refitter = [], study.first.refitter
    watched = replace(study.first, refitter=replace(refitter, build=build))
    paths = Study(study.settings, {"base": watched}).paths("base", "constant-f", 1)
    assert not paths.areas["failed"].any(), paths.reason
    assert all(one.total.index[-1] > 2025 for one in given[-1].sampled)
    if noise == "true":
        counts = [one.composition.iloc[-1].sum() for one in given[-1].sampled]
        assert counts == [100, 40, 50, 60, 60]
        return
    assert_allclose(paths.stocks["f_fmsy"][0, [1, 3], 0], 1, atol=0.1)
    # Faultless data leave little to explain in the new years.
    refit = refitter.fit.optimum_of(refitter.build(given[-1]))
    residuals = refit.objective.report(refit.point).by_observation["residual"]
    observations = refit.objective.model.observations
    is_new_total = observations.seen & (observations.year > 2024) & (observations.age < 0)
    assert is_new_total.sum() >= 10 and np.abs(residuals[is_new_total]).max() < 0.5
