import json

import numpy as np
import pytest
from advice.made_up import AT_AGE, advice_for, builder, logistic

from assess.errors import InputError, SettingError
from assess.population.recruitment import RecruitmentProcess

N = 200
STOCK = builder(n_draws=N, spread=0.2, survival_sd=0.1)
CURVE = {"curve": "beverton-holt", "steepness": 0.7, "unfished_recruitment": 1000}


def median(year, quantity):
    return year["quantities"][quantity]["median"]


def options_of(advice):
    return {option["option"]: option for option in advice.document["options"]}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"n_years": 3, "last_advice": 0, "interim_f": 0, "scenarios": {"a": [{"f": 0.1}]}},
        {"rule": "constant-catch", "rule_settings": {"catch": 1e9}, "zones": (0.4, 0.8)},
    ],
)
def test_no_nan_reaches_the_document_or_a_table(settings):
    advice = advice_for(STOCK, **settings)
    assert json.loads(json.dumps(advice.document, allow_nan=False)) == advice.document
    assert len({exhibit.name for exhibit in advice.exhibits}) == len(advice.exhibits)
    for exhibit in advice.exhibits:
        assert len(exhibit.table) and exhibit.table.notna().all(axis=None), exhibit.name
        assert np.isfinite(exhibit.table.select_dtypes("number")).all(axis=None), exhibit.name
        drawn = {exhibit.x, exhibit.y, exhibit.low, exhibit.high, exhibit.by, exhibit.panels}
        assert drawn - {None} <= set(exhibit.table)


def test_the_seed_alone_sets_the_noise():
    first, again, other = (advice_for(STOCK, seed=seed).document for seed in (1, 1, 2))
    assert first == again
    assert first["abc"] != other["abc"]


def test_more_options_and_years_leave_the_first_abc_alone():
    more = advice_for(STOCK, n_years=4, catch_options=[100], scenarios={"a": [{"f": 1}] * 3})
    assert more.document["abc"] == advice_for(STOCK).document["abc"]


def test_defaults_are_stated_with_their_keys_and_choices_are_not():
    def keys(**settings):
        return " ".join(a.key or "" for a in advice_for(STOCK, **settings).assumptions).split()

    assert {"advice.year", "advice.interim_f", "advice.average_years"} <= set(keys())
    assert not {"advice.year", "advice.interim_f"} & set(keys(year=2011, interim_catch=300))


def test_an_option_is_one_catch_so_the_ofl_has_an_even_risk():
    options = options_of(advice_for(STOCK, last_advice=400, catch_options=[500], f_options=[0.3]))
    assert options["OFL"]["probability_overfishing"] == 0.5
    assert options["ABC"]["probability_overfishing"] == pytest.approx(0.4)
    assert options["No catch"]["probability_overfishing"] == 0
    assert options["Catch = 500"]["advice_change"] == pytest.approx(0.25)
    assert options["F = 0.3"]["f"]["median"] == pytest.approx(0.3, rel=1e-3)
    by_catch = sorted(options.values(), key=lambda option: option["catch"])
    assert (np.diff([option["next_biomass"]["median"] for option in by_catch]) < 0).all()


def test_each_interim_year_takes_its_own_catch():
    path = advice_for(STOCK, year=2012, interim_catch=[300, 450]).document["projection"]
    assert [year["basis"] for year in path] == ["stated catch"] * 2 + ["ABC", "F continued"]
    for year, catch in zip(path, (300, 450), strict=False):
        assert list(year["quantities"]["catch"].values()) == pytest.approx([catch] * 3, rel=1e-8)


def test_a_last_year_with_catches_keeps_its_fitted_f():
    stock = builder(n_draws=N, spread=0.2, last_catch_year=2010)
    document = advice_for(stock, interim_f=0.05).document
    fitted, interim, *_ = document["projection"]
    assert (fitted["basis"], interim["year"], document["year"]) == ("fitted F", 2011, 2012)
    assert median(fitted, "f") == document["status"]["f"]["median"]
    assert median(interim, "f") == 0.05


def test_a_catch_that_some_draws_cannot_give_is_capped_and_counted():
    advice = advice_for(lambda *_: logistic([100, 300, 500, 700]), interim_catch=200)
    assert "the interim catch (1 in 2025)" in advice.warnings[0]


def test_a_catch_that_most_draws_cannot_give_is_refused():
    with pytest.raises(SettingError, match=r"interim_catch.*600 in 2025 in 3 of 4 draws"):
        advice_for(lambda *_: logistic([100, 300, 500, 700]), interim_catch=600)


def test_a_stock_that_is_not_a_number_is_refused():
    with pytest.raises(InputError, match="not a finite number in 2025 in 1 of 4 draws"):
        advice_for(lambda *_: logistic([100, np.nan, 500, 700]))


def test_an_abc_above_the_ofl_is_flagged():
    assert "above the OFL" in advice_for(STOCK, "constant-f", {"f_fmsy": 1.2}).warnings[0]
    assert not advice_for(STOCK, "constant-f", {"f_fmsy": 1.0}).warnings


def test_draws_that_cannot_replace_themselves_count_against_the_stock():
    log_a = np.where(np.arange(N) < 20, -9.0, 0.5)
    curve = RecruitmentProcess("beverton-holt", log_a, np.full(N, -7.0), np.zeros(N))
    advice = advice_for(builder(n_draws=N, spread=0.2, recruitment=curve), reference="msy")
    assert f"without fishing in 20 of {N} draws" in advice.warnings[0]
    assert (advice.ofl_draws[:20] == 0).all() and (advice.ofl_draws[20:] > 0).all()
    assert advice.document["status"]["f_fmsy"]["high"] is None
    assert advice.document["status"]["probability_below_limit"] >= 0.1
    json.dumps(advice.document, allow_nan=False)


def test_a_proxy_beyond_the_cap_on_f_is_refused():
    unfished_spawners = AT_AGE.assign(selectivity=[0, 0, 0, 0, 0, 1.0])
    with pytest.raises(SettingError, match=f"F10% is not reached by F = 5 in {N} of {N} draws"):
        advice_for(builder(unfished_spawners, N), spr_percent=10)


@pytest.mark.parametrize(("b", "zone"), [(190, "critical"), (390, "cautious"), (410, "healthy")])
def test_zones_are_shares_of_bmsy(b, zone):
    document = advice_for(lambda *_: logistic([b] * 4), zones=(0.4, 0.8)).document
    assert document["status"]["zone"] == zone
    assert document["status"]["zone_probabilities"][zone] == 1
    assert [document["reference_points"][key]["median"] for key in ("limit", "usr")] == [200, 400]


def test_the_hindsight_ofl_of_an_unchanging_stock_is_its_ofl():
    advice = advice_for(builder(n_draws=N), year=2010)
    (table,) = [exhibit.table for exhibit in advice.exhibits if exhibit.name == "hindsight_ofl"]
    assert list(table["year"]) == list(range(2001, 2010))
    assert list(table["median"]) == pytest.approx([advice.document["ofl"]["median"]] * 9)


def test_the_line_on_the_equilibrium_curves_is_where_40_percent_of_the_spawners_are_left():
    shown = {exhibit.name: exhibit for exhibit in advice_for(builder(n_draws=N)).exhibits}
    curves = shown["equilibrium_curves"]
    rows = curves.table.query("quantity == 'SSB per recruit'")
    left = np.interp(rows[curves.value].iloc[0], rows["f"], rows["median"] / rows["median"].max())
    assert left == pytest.approx(0.4, abs=0.002)
    assert "Landings during the year" not in set(shown["projection"].table["quantity"])


def test_a_scenario_meets_each_kind_of_constraint():
    constraints = [{"landings": 400}, {"exact_catch": 350}, {"next_ssb": 2400}, {"f_scale": 1}]
    path = advice_for(STOCK, scenarios={"a": constraints}).document["scenarios"]["a"]
    assert median(path[0], "landings") == pytest.approx(400)
    assert path[0]["quantities"]["landings"]["low"] < 390
    assert path[1]["quantities"]["catch"]["low"] == pytest.approx(350)
    assert median(path[3], "biomass") == pytest.approx(2400)


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("year", {"year": 2009}),
        ("interim_f", {"interim_catch": 1, "interim_f": 0.1}),
        ("interim_f", {"interim_f": 7}),
        ("interim_catch", {"interim_catch": [1, 2]}),
        ("interim_catch", {"interim_catch": 1, "year": 2010}),
        ("recruitment", {"recruitment": "fitted"}),
        ("reference", {"reference": "msy"}),
        ("stock_recruit", {"stock_recruit": CURVE}),
        (
            "stock_recruit.steepness",
            {"reference": "msy", "stock_recruit": CURVE | {"steepness": 1}},
        ),
        ("reference_recruitment_years", {"reference_recruitment_years": (1990, 2005)}),
        ("f_noise", {"f_noise": True}),
        ("f_options", {"f_options": [6]}),
        ("fmsy", {"fmsy": 6}),
        ("zones", {"zones": (0.8, 0.4)}),
        ("zones", {"zones": (0.4, 0.8), "blim": 100}),
        ("scenarios.a", {"scenarios": {"a": [{"f": 0.1, "catch": 5}]}}),
        ("scenarios.a", {"scenarios": {"a": [{"f": 6}]}}),
        (
            "rule_settings.fmsy",
            {"fmsy": 0.2, "rule": "ices-msy", "rule_settings": {"fmsy": 0.3, "btrigger": 1}},
        ),
        ("rule_settings.blim", {"rule": "ices-msy", "rule_settings": {"btrigger": 900}}),
        (
            "rule_settings.blim",
            {"blim": 500, "rule": "ices-msy", "rule_settings": {"btrigger": 900, "blim": "none"}},
        ),
        ("rule_settings.cv", {"deterministic": True}),
    ],
)
def test_a_setting_that_cannot_hold_is_refused_by_name(key, settings):
    with pytest.raises(SettingError) as refusal:
        advice_for(STOCK, **settings)
    assert refusal.value.key == f"advice.{key}"


def test_a_scenario_that_empties_the_stock_is_a_result():
    scenarios = {"all": [{"exact_catch": 1e6}] * 3, "most": [{"catch": 1e6}]}
    advice = advice_for(STOCK, scenarios=scenarios, catch_options=[1e5, 1e6, 1e7])
    emptied, nearest = advice.document["scenarios"].values()
    assert [year["draws_short"] for year in emptied] == [N] * 3
    assert (nearest[0]["met"], median(nearest[0], "f")) == (False, pytest.approx(5))
    assert sum("cannot give" in warning for warning in advice.warnings) == 1


def test_f_keeps_its_interval_after_a_closed_year():
    paths = {name: [{"f": f}, {"f": 0.2}] for name, f in {"closed": 0, "nearly": 1e-9}.items()}
    closed, nearly = advice_for(STOCK, scenarios=paths).document["scenarios"].values()
    assert closed[1]["quantities"]["f"] == pytest.approx(nearly[1]["quantities"]["f"])
    assert closed[1]["quantities"]["f"]["high"] > 0.22
