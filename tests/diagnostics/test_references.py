from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import assess

FILES = Path(__file__).parents[1] / "reference"


def test_leaving_out_a_survey_gives_sams_series(reference):
    cod = reference / "sam" / "north_sea_cod"
    ours = assess.diagnose(cod, only="leaveout", out=False, workers=1).table("leaveout")
    ours["without_fleet"] = pd.factorize(ours["without"])[0] + 2
    theirs = pd.read_csv(cod / "expected" / "leaveout.csv")
    ours = ours[ours["quantity"].isin(theirs["quantity"])]
    both = theirs.merge(ours, "outer", ["without_fleet", "year", "quantity"], suffixes=("_sam", ""))
    for column in ("estimate", "low", "high"):
        assert_allclose(both[column], both[f"{column}_sam"], rtol=1e-3)


@pytest.mark.filterwarnings("ignore:The fit failed its checks")
@pytest.mark.parametrize("stock", ["albacore", "hake", "lobster"])
def test_profiles_over_r_are_the_references(stock, reference):
    theirs = pd.read_csv(reference / "production" / stock / "expected/ml_schaefer/profile_r.csv")
    results = assess.diagnose(
        FILES / f"{stock}_ml_schaefer.toml",
        only=["profile"],
        overrides=[f"profile.values.r={theirs['r'].tolist()}"],
        out=False,
        workers=1,
    )
    ours = results.table("profile").query("source == 'total'")
    nearest = abs(np.log(ours["value"].to_numpy() / theirs[["r"]].to_numpy())).argmin(axis=1)
    assert_allclose(ours["value"].iloc[nearest], theirs["r"], rtol=1e-9)
    assert_allclose(ours["nll"].iloc[nearest], theirs["nll"], atol=1e-4)
    # The lobster's index only falls, which leaves r without a lower bound.
    assert results.diagnostics["status"].item() == ("flag" if stock == "lobster" else "pass")


def test_the_vpas_self_test_has_the_references_errors(reference):
    results = assess.selftest(FILES / "horse_mackerel_2007.toml", out=False, workers=1)
    theirs = pd.read_csv(reference / "horse_mackerel" / "expected" / "simulation_tests.csv")
    both = results.table("selftest").merge(
        theirs.query("test == 'self_test' and quantity == 'ssb'")
    )
    width = both["p75"] - both["p25"]
    assert len(both) == 26 and results.document("selftest")["failure_rate"] < 0.05
    # Three Monte Carlo errors of 100 replicates.
    assert (abs(both["bias"] - both["p50"]) < 0.3 * width).all()
    assert_allclose(both["q75"] - both["q25"], width, rtol=0.35)
