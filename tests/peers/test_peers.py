"""Our fits of the bundled simulated stocks against the peers' answers. See README.md."""

import json
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from assess.diagnostics.retro import retrospective
from assess.inference.building import build_model
from assess.inference.fitting import fit_model
from assess.source.loading import load_source

HERE = Path(__file__).parent
SOURCES = {
    "sam": ("simulated-cod", []),
    "ccam": ("simulated-mackerel", ["censored_catch.survival=natural-mortality"]),
    "spict": (
        HERE.parents[1] / "data" / "simulated-production",
        ["production.form=spict", "production.priors=spict"],
    ),
}


@cache
def fitted(peer):
    source = load_source(*SOURCES[peer])
    return fit_model(build_model(source.stock, source.settings))


def assert_same_rows(ours, file, keys):
    theirs = pd.read_csv(HERE / file, index_col=keys)
    assert_allclose(ours.set_index(keys).loc[theirs.index, theirs.columns], theirs, rtol=1e-3)


@pytest.mark.parametrize("peer", SOURCES)
def test_the_fit_is_the_peers(peer):
    fit = fitted(peer)
    assert fit.converged
    assert fit.nll == pytest.approx(
        json.loads((HERE / peer / "fit.json").read_text())["nll"], abs=1e-5
    )
    ours, theirs = fit.estimates.parameters, pd.read_csv(HERE / peer / "parameters.csv")
    assert_allclose(ours["estimate"], theirs["estimate"], rtol=0, atol=1e-3)
    assert_allclose(ours["se"], theirs["se"], rtol=5e-3)
    assert_same_rows(fit.estimates.summary, f"{peer}/summary.csv", ["year", "quantity"])


def test_the_peels_and_mohns_rho_are_sams():
    ours = retrospective(fitted("sam"), 5).documents["mohn"]
    nll = pd.read_csv(HERE / "sam" / "peels.csv")["nll"]
    assert_allclose([peel["nll"] for peel in ours["peels"]], nll, rtol=0, atol=1e-4)
    for quantity, rho, lag_1 in pd.read_csv(HERE / "sam" / "mohn.csv").to_numpy():
        assert_allclose([ours[quantity], ours["lag_1"][quantity]], [rho, lag_1], rtol=0, atol=1e-4)


def test_the_reference_points_are_spicts():
    assert_same_rows(fitted("spict").estimates.derived, "spict/derived.csv", ["quantity"])
