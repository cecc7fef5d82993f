"""The stock reduction against fixed cases, sampled quantiles, and what it must conserve."""

import numpy as np
import pandas as pd
import pytest

from assess.data_limited import ensembles, reducing, reduction
from assess.data_limited.series import series_of
from assess.errors import SettingError
from assess.outcome import Outcome
from assess.source.limited import load_limited

NAMES = {"ssb": "biomass", "ssb_ssbmsy": "b_bmsy"}


@pytest.fixture(scope="module")
def mackerel():
    source = load_limited("atlantic-mackerel")
    limited = source.settings.limited
    return series_of(source.stock, limited, Outcome()), limited.reduction


def expected(reference, name):
    return pd.read_csv(reference / "data_limited/stock_reduction" / f"{name}.csv")


def fixed(mackerel, run="base", initial_ssb=2e6, initial_depletion=0.8, **more):
    series, given = mackerel
    start = {"initial_ssb": initial_ssb, "initial_depletion": initial_depletion}
    keys = {"n_runs": 1, "s50_sd": 0, "recruitment_sd": 0, "M": 0.4, "h": 0.7} | more
    runs = {run: given.runs[run].model_copy(update=start)}
    return reducing.run(series, given.model_copy(update=keys | {"runs": runs}), run, 1)


def test_the_deterministic_cases_match(reference, mackerel):
    paths = expected(reference, "deterministic_paths")
    for case in expected(reference, "deterministic").itertuples():
        start = case.S_init, case.initial_depletion
        reduced = fixed(mackerel, case.run, *start, M=case.M, h=case.h, s50=case.s50)
        ensemble, runs = reduced.ensemble, reduced.runs
        assert ensemble.kept[0] == case.kept
        if not case.kept:
            assert ensemble.years[runs.years_survived[0]] == case.fails_in
            continue
        last = ensembles.quantiles(ensemble).set_index("quantity")["median"]
        found = {
            **{"R0": runs.r0[0], "fmsy": runs.fmsy[0], "ssbmsy": runs.ssb_msy[0]},
            **{"msy": runs.msy[0], "ofl": last["ofl"], "abc": last["abc"]},
            **{"ssb": last["biomass"], "f": last["f_fmsy"] * runs.fmsy[0]},
            **{"nll_all_years": last["nll"], "nll_2002_2008": last["recent_nll"]},
            "pof_150000": reducing.overfishing(reduced, [150_000], 1)["mean"][0],
        }
        assert found == pytest.approx({name: getattr(case, name) for name in found}, rel=1e-5)
        for name in ("ssb", "f", "recruitment"):
            path = paths.loc[paths["case"] == case.case, name].to_numpy()
            assert getattr(runs, name)[0] == pytest.approx(path, rel=1e-5)


@pytest.mark.parametrize("run", ["base", "m_ramp", "truncated"])
def test_100000_runs_match_in_counts_medians_and_risk(reference, mackerel, run):
    series, given = mackerel
    reduced = reducing.run(series, given, run, 1)
    counts = reducing._count(reduced, Outcome())
    for name, count in expected(reference, "counts").set_index("run").loc[run].items():
        assert abs(counts[name] - count) <= 4.5 * (2 * count * (1 - count / 1e5)) ** 0.5, name
    medians = ensembles.quantiles(reduced.ensemble).set_index(["status", "quantity"])["median"]
    for row in expected(reference, "quantiles").query("run == @run").itertuples():
        found = medians[row.status, NAMES.get(row.quantity, row.quantity)]
        assert found == pytest.approx(row.q50, rel=row.tolerance), row
    risks = expected(reference, "projection").query("run == @run")
    found = reducing.overfishing(reduced, sorted(set(risks["catch"])), 1)
    for row in risks.itertuples():
        mean = found.query("status == @row.status and catch == @row.catch")["mean"].item()
        assert mean == pytest.approx(row.mean_pof, abs=0.1), row


@pytest.mark.parametrize("plus_group", [False, True])
def test_a_stock_sustains_its_msy_and_not_a_fifth_more(mackerel, plus_group):
    series, given = mackerel
    msy = fixed(mackerel, plus_group=plus_group).runs.msy[0]

    def fished(catch):
        steady = series._replace(catches=series.catches * 0 + catch)
        return fixed((steady, given), plus_group=plus_group).ensemble

    sustained = fished(msy)
    assert (np.diff(sustained.paths["b_bmsy"][0, 10:]) < 0).all()
    assert sustained.paths["f_fmsy"].max() < 1 < sustained.paths["b_bmsy"].min()
    assert not fished(1.2 * msy).kept[0]


def test_an_unfished_stock_stays_unfished(mackerel):
    series, given = mackerel
    idle = series._replace(catches=0 * series.catches)
    runs = fixed((idle, given), initial_depletion=1.0, plus_group=True).runs
    assert runs.ssb[0] == pytest.approx(2e6, rel=1e-6)
    assert not runs.f.any()
    assert 0 < runs.fmsy[0] < reduction.HIGHEST_FMSY


def test_impossible_settings_are_refused_by_key(mackerel):
    with pytest.raises(SettingError, match=r"reduction\.h"):
        fixed(mackerel, h=(0.1, 0.9))
    with pytest.raises(SettingError, match=r"base\.initial_depletion"):
        fixed(mackerel, initial_depletion=1.2)
    with pytest.raises(SettingError, match="lacks the catch of 2015-2016"):
        fixed(mackerel, last_year=2016)
