import json

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from assess.errors import SettingError
from assess.rules import Known, make_rule

AREAS = ("East", "West")
YEARS = range(1965, 2027)


def published(folder, name, area):
    given = json.loads((folder / "procedures.json").read_text())[name]
    settings = {k: v for k, v in given.items() if k not in ("form", *AREAS)} | given[area]
    if "network" in settings:
        settings |= {"network": str(folder / settings["network"]), "area": area}
    return make_rule(name.partition("_")[0], settings)


def perturbed(folder, scenario):
    """Every series by year, with a scenario's changes."""
    indices = pd.read_csv(folder / "indices.csv").pivot(index="year", columns="index")["value"]
    catches = pd.read_csv(folder / "catch.csv").pivot(index="year", columns="area")["catch"]
    series = indices.join(catches.add_prefix("catch_"), how="outer").reindex(YEARS)
    changes = pd.read_csv(folder / "scenarios.csv")
    for part in scenario.split("+"):
        for row in changes[changes["scenario"] == part].itertuples():
            years = np.arange(row.first_year, row.last_year + 1)
            factor = row.multiplier * row.annual_factor ** (years - row.first_year + 1)
            for name in indices if row.series == "all_indices" else {row.series} & {*series}:
                series.loc[years, name] *= factor
    return series, tuple(indices)


@pytest.mark.parametrize("form", ["BR", "EA", "TN", "LW", "PW", "F01", "IND", "TC", "AI"])
def test_the_worked_tacs_of_bluefin(reference, form):
    folder = reference / "bluefin"
    cases = pd.read_csv(folder / "cases.csv")
    cases = cases[cases["procedure"].str.split("_").str[0] == form]
    data = {scenario: perturbed(folder, scenario) for scenario in cases["scenario"].unique()}
    assert len(cases) > 10
    for (name, area), rows in cases.groupby(["procedure", "area"]):
        knowns = []
        for row in rows.itertuples():
            series, names = data[row.scenario]
            past = series.reindex(range(row.year - len(YEARS), row.year))
            known = Known(
                row.year,
                tacs=np.array([row.tac_previous], float),
                catches=past[f"catch_{area}"].to_numpy(),
                indices=past[list(names)].to_numpy().T,
                index_names=names,
                area_catches=past[["catch_East", "catch_West"]].to_numpy().T,
            )
            knowns.append(known)
        stacked = jax.tree.map(lambda *each: np.stack(each), *knowns)
        lowered = jax.jit(jax.vmap(published(folder, name, area).__call__)).lower(stacked)
        found = lowered.compile({"xla_backend_optimization_level": 0})(stacked)
        defined = rows["tac_raw"].notna().to_numpy()
        assert_allclose(found.catch, rows["tac"], rtol=1e-6, err_msg=name)
        assert (np.asarray(found.details["rollover"]) == ~defined).all()
        assert_allclose(np.array(found.steps[0].catch)[defined], rows["tac_raw"][defined], 1e-6)
        assert_allclose(
            np.array(found.details["indicator"])[defined], rows["indicator"][defined], 1e-6
        )


def one_index(values, tac=100.0):
    return Known(2030, tacs=np.array([tac]), indices=np.array([values], float), index_names=("a",))


def tac(name, known, **settings):
    return float(jax.jit(make_rule(name, settings).__call__)(known).catch)


def test_the_trend_rule_ignores_the_latest_year_and_keeps_to_its_limits():
    rising = one_index([1, 1, 1, 1.1, 1.1, 1.1, 99])
    assert tac("TN", rising, index="a") == pytest.approx(110)
    assert tac("TN", rising, index="a", k1=5) == pytest.approx(120)
    assert tac("TN", rising, index="a", tac_max=50) == 50


def test_without_recent_data_the_tac_rolls_over_past_its_bounds():
    assert tac("TN", one_index([1, 1, 1, *[np.nan] * 4]), index="a", tac_max=50) == 100


def test_the_target_rule_reads_the_geometric_mean():
    settings = {"low": 2, "high": 6, "cap": 100, "base": 20, "ramp": 8}
    assert tac("index-target", one_index([2, 4, 8]), **settings) == pytest.approx(60)
    assert tac("index-target", one_index([0.5, 1, 2]), **settings) == pytest.approx(1)


def test_an_index_that_is_not_there_is_refused_by_name():
    with pytest.raises(SettingError, match="needs the index 'b', and there are only: a"):
        tac("TN", one_index([1] * 7), index="b")
