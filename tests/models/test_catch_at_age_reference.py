"""Five published runs of ASAP 3, from the command line, with the tolerances of their SOURCE.md."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import assess
from assess.models.parameters import Z_95

SLOW = "cod", "white_hake", "winter_flounder", "herring"
SERIES = {"ssb": "ssb", "fbar": "f", "recruitment": "recruits", "tsb": "biomass"}
POINTS = {"Fcurrent": "f_current", "SSBmsy": "ssb_msy"}


def standard_error(rows):
    return rows["estimate"] * np.log(rows["high"] / rows["estimate"]) / Z_95


def component(name, fisheries):
    if name.startswith("penalty: "):
        return name.removeprefix("penalty: ").replace("first_numbers", "first_n")
    series, is_of_ages = name.removesuffix(" ages"), name.endswith(" ages")
    if series.endswith(" discards"):
        return "discard_ages" if is_of_ages else "discards"
    if series in fisheries:
        return "landings_ages" if is_of_ages else "landings"
    return "index_ages" if is_of_ages else "indices"


@pytest.mark.parametrize(
    "case", ["pollock", *(pytest.param(c, marks=pytest.mark.slow) for c in SLOW)]
)
def test_a_run_is_reproduced(reference, tmp_path, case):
    folder = reference / "catch_at_age" / "asap" / case
    expected = json.loads((folder / "expected.json").read_text())
    command = ["retro", "--set", "retro.peels=7"] if "peels" in expected else ["fit"]
    arguments = [*command, str(folder / expected["input"]), "--out", str(tmp_path)]
    subprocess.run([sys.executable, "-m", "assess", *arguments], check=True)
    results = assess.open_results(tmp_path)
    assert results.converged and results.fit["model"] == "catch-at-age"
    assert results.fit["nll"] == pytest.approx(expected["objective"], abs=0.01)

    series = pd.read_csv(folder / "series.csv")
    for ours, theirs in SERIES.items():
        rows = results.summary[results.summary["quantity"] == ours]
        assert_allclose(rows["estimate"], series[theirs], rtol=1e-3)
        if f"{theirs}_se" in series:
            assert_allclose(standard_error(rows), series[f"{theirs}_se"], rtol=0.02)

    derived = results.table("derived").set_index("quantity")
    for name, value in expected["reference_points"].items():
        assert derived.loc[POINTS.get(name, name.lower()), "estimate"] == pytest.approx(value, 1e-4)
    if errors := expected.get("reference_points_se"):
        found = standard_error(derived)[["ssb_msy_at_held_f", "msy"]]
        assert_allclose(found, [errors["SSBmsy"], errors["MSY"]], rtol=0.02)

    fisheries = set(results.table("data/fleet_totals").query("kind == 'landings'")["fleet"])
    parts = results.table("tables/objective").set_index("component")["value"]
    parts = parts.groupby(lambda name: component(name, fisheries)).sum()
    for name, value in expected["components"].items():
        assert parts.get(name.lower(), 0) == pytest.approx(value, abs=0.01), name

    multipliers = results.table("tables/composition_weights")["francis_multiplier"]
    theirs = [value for values in expected["francis"].values() for value in values if value != 1]
    assert_allclose(sorted(multipliers), sorted(theirs), rtol=1e-3)

    for peel in expected.get("peels", ()):
        year, rows = peel["last_year"], results.table("retro")
        last = rows[(rows["peel"] == expected["years"][1] - year) & (rows["year"] == year)]
        last = last.set_index("quantity")["estimate"]
        assert_allclose(last[list(SERIES)[:3]], [peel[k] for k in ("ssb", "f", "recruits")], 1e-3)
    if rho := expected.get("mohn_rho"):
        found = results.document("mohn")
        assert_allclose([found[name] for name in list(SERIES)[:3]], list(rho.values()), atol=0.005)
