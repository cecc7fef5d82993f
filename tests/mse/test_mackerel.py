"""The loop against the paths that the authors' program makes from the same draws."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri

from assess.inference.building import build_model
from assess.models.interface import Sample
from assess.mse.operating_models.fitted import FitDraws
from assess.mse.operating_models.from_fit import from_fit
from assess.mse.operating_models.tables import read_landings
from assess.mse.study import Study
from assess.source.loading import load_source
from assess.source.study_file import read_study

FILES = Path(__file__).parents[1] / "reference"
CASES = "core2 core4 core3 base stress1 core1 base stress3 base base stress2".split()  # noqa: SIM905


@cache
def replayed(folder, name):
    """The operating model at the peer's estimates, with the replay's eight draws."""
    study = read_study(FILES / "canadian_mackerel_mse.toml").settings
    settings = study.operating_models[name]
    source = load_source(FILES / "canadian_mackerel.toml", settings.overrides)
    model = build_model(source.stock, source.settings)
    expected = folder / "expected" / (name if settings.overrides else "base")
    terminal = pd.read_csv(expected / "terminal_state.csv", index_col="name")
    mean = terminal.pop("estimate")
    z = np.vstack([np.zeros(25), stream(folder, "initial", 25)[:, 0]])
    drawn = pd.DataFrame(mean.to_numpy() + z @ np.linalg.cholesky(terminal).T, columns=mean.index)
    n = np.exp(pd.read_csv(expected / "states.csv").filter(like="log_n").to_numpy())
    n = np.tile(n, (9, 1, 1))
    n[:, -1] = np.exp(drawn.filter(like="log_n"))
    f = np.exp(drawn.filter(like="log_f_").to_numpy())[:, None, np.arange(10).clip(max=4)] + 0 * n
    parameters = {p.name: np.array(drawn.get(p.name, np.zeros(9))) for p in model.parameters}
    series = {"ssb": n.sum(-1), "catch": n.sum(-1)}  # the slips leave these without effect
    sample = Sample(parameters, n, series, {}, {"n": n, "f": f})
    us = read_landings(folder / "landings.csv", "us")
    fitted = FitDraws(model, sample, source.settings, noise=True)
    return Study(study, {name: from_fit(fitted, settings, study, [], us)})


@cache
def stream(folder, name, width, first=1):
    """Simulations by years by draws."""
    rows = pd.read_csv(folder / "mse" / "replay_draws.csv").query("stream == @name")
    values = np.zeros((8, 12, width))
    values[rows["simulation"] - 1, rows["year"] - 2018, rows["index"] - first] = rows["value"]
    return values


@pytest.mark.parametrize(("rule", "name"), list(enumerate(CASES, 1)))
def test_the_replay_gives_the_authors_paths(reference, rule, name):
    folder = reference / "canadian_mackerel"
    simulator, numbers = replayed(folder, name).simulator(name, str(rule)), np.arange(8)
    share = stream(folder, "us_share", 1).copy()
    share[:, 1] = ndtri(stream(folder, "us_share_uniform", 1)[:, 1])
    ages = stream(folder, "recruitment", 10) + stream(folder, "survival", 10)
    noise = simulator.noise(numbers, 1) | {
        "process": np.dstack([ages, stream(folder, "f", 10)]),
        "biology": stream(folder, "biology", 10),
        "survey": stream(folder, "survey", 1),
        "unreported": stream(folder, "missing_canada", 1),
        "foreign": np.dstack([share, stream(folder, "us_catch", 1)[:, :1] + 0 * share]),
    }
    row = simulator.rows(numbers, noise)[0]

    expected = pd.read_csv(folder / "mse" / "replay_expected.csv").query("rule == @rule")
    assert set(expected["operating_model"]) == {name}

    def wanted(column):
        return expected.pivot(index="simulation", columns="year")[column].to_numpy(float)

    assert_allclose(row.stocks["biomass"][..., 0], wanted("ssb_jan1"), rtol=1e-3)
    assert_allclose(row.stocks["ssb"][..., 0], wanted("ssb"), rtol=1e-3)
    assert_allclose(row.stocks["f"][..., 0], wanted("fbar"), rtol=1e-3, atol=1e-8)
    assert_allclose(row.areas["tac"][..., 0], wanted("tac"), atol=2)
    assert_allclose(row.areas["removals"][..., 0], wanted("catch"), atol=3)
    if rule > 2:
        assert_allclose(row.indices[:, 1:, 0], wanted("egg_index")[:, 1:], rtol=1e-3)
