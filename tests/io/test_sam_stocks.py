"""Real SAM folders are read as SAM read them, and are written back with nothing changed."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from saved_runs import write_source

from assess.source.loading import load_source
from assess.source.sam_writer import write_sam
from assess.source.template import write_model_file

DEFAULT_STOCKS = [
    "american_plaice",
    "gulf_of_maine_cod",
    "icelandic_herring",
    "southern_new_england_yellowtail",
]
STOCKS = [
    *DEFAULT_STOCKS,
    "eastern_bluefin_tuna",
    "greenland_inshore_cod",
    "north_sea_cod",
    "north_sea_herring",
    "northeast_arctic_haddock",
]
# By variant: the setting that it changes, its value, and the fleet's position if it is a fleet's.
VARIANTS = {
    "f_independent": ("f_correlation", "independent", None),
    "f_compound": ("f_correlation", "compound", None),
    "recruitment_blocks": ("recruitment_breaks", [1987, 1997], None),
    "ricker": ("recruitment", "ricker", None),
    "beverton_holt": ("recruitment", "beverton-holt", None),
    "obs_ar": ("correlation", "autoregressive", 1),
    "obs_unstructured": ("correlation", "unstructured", 2),
    "survey_plus_group": ("plus_group", True, 1),
    "no_plus_group": ("plus_group", False, 0),
    "index_ssb": ("measures", "ssb", 2),
    "index_fishable": ("measures", "fishable-biomass", 2),
    "index_tsb": ("measures", "total-biomass", 2),
}
OTHER_CASES = """
    spring_spawning_herring northeast_atlantic_mackerel western_baltic_herring
    catchability_power variance_link extra_sd f_separable recruitment_ar1 hockey_stick
    smooth_hockey_stick obs_logistic_normal supplied_covariance heavy_tails mean_unbiased
    index_catch total_catch total_landings index_numbers index_fbar stock_weight_process
    catch_weight_process maturity_process mortality_process
""".split()  # noqa: SIM905
CASES = [*STOCKS, *VARIANTS, *OTHER_CASES]


@pytest.fixture
def cases(reference):
    folders = [*reference.glob("sam/*/"), *reference.glob("sam/*/variants/*/")]
    return {folder.name: folder for folder in folders}


@pytest.fixture
def copy(cases, tmp_path):
    """A stock, or a variant laid over its stock, with SAM's answers beside the inputs."""

    def lay_out(name):
        case, folder = cases[name], tmp_path / name
        is_variant = case.parent.name == "variants"
        folder.mkdir()
        for layer in (case.parents[1], case) if is_variant else (case, case / "expected"):
            for path in layer.glob("*.*"):
                shutil.copyfile(path, folder / path.name)
        return folder

    return lay_out


def parameter_counts(model):
    def distinct(keys):
        return len({key for row in keys for key in row or [] if key >= 0})

    def in_fleets(name):
        return distinct(getattr(fleet, name) for fleet in model.fleets.values())

    return {
        "logFpar": in_fleets("catchability"),
        "logQpow": in_fleets("catchability_power"),
        "logSdLogObs": in_fleets("variance"),
        "predVarObs": in_fleets("variance_link"),
        "transfIRARdist": in_fleets("correlation_distance"),
        "logSdLogFsta": distinct(np.atleast_2d(model.f_variance or []).tolist()),
        "logSdLogN": distinct([model.n_variance]),
        "logScale": distinct(model.catch_scaling.values()),
        "logXtraSd": distinct([row.key] for row in model.extra_sd),
    }


def test_every_reference_case_is_listed_here(cases):
    assert set(cases) == set(CASES)


@pytest.mark.parametrize("name", CASES)
def test_a_case_has_sams_observations_and_parameters_and_is_written_back(
    copy, name, tmp_path, assert_same_source
):
    folder = copy(name)
    source, fit = load_source(folder), json.loads((folder / "fit.json").read_text())
    stock, model = source.stock, source.settings.family_settings
    assert not [warning for warning in source.warnings if "model.cfg" in warning]
    assert [stock.years[0], stock.years[-1]] == fit["years"]
    assert [stock.ages[0], stock.ages[-1]] == fit["ages"]
    assert list(model.fbar_ages) == fit["fbar_ages"]
    n_tags = 0 if stock.tags is None else len(stock.tags)
    types = [0] * len(stock.catch_fleets) + [2 if s.has_ages else 3 for s in stock.surveys]
    assert types + [7] * len(stock.summed_catches) + [5] * bool(n_tags) == fit["fleet_types"]
    fitted = [table[model.observed_ages(stock, fleet)] for fleet, table in stock.fleets.items()]
    observed = n_tags + sum(int((table > 0).to_numpy().sum()) for table in fitted)
    assert observed == fit["n_observations"] - fit["n_missing"]
    blocks = pd.read_csv(folder / "parameters.csv").name.str.rsplit("_", n=1).str[0]
    counts = parameter_counts(model)
    assert counts == {block: (blocks == block).sum() for block in counts}
    if name in VARIANTS:
        key, value, fleet = VARIANTS[name]
        assert getattr(model if fleet is None else [*model.fleets.values()][fleet], key) == value

    assert write_sam(source, tmp_path / name / "written") == []
    (tmp_path / "moved").mkdir()
    assert_same_source(load_source((folder / "written").rename(tmp_path / "moved" / name)), source)


def test_every_cod_observation_is_the_one_that_sam_fitted(cases):
    tables = list(load_source(cases["north_sea_cod"]).stock.fleets.values())
    sam = pd.read_csv(cases["north_sea_cod"] / "expected" / "residuals.csv")
    ours = [tables[row.fleet - 1].loc[row.year, row.age] for row in sam.itertuples()]
    assert_allclose(np.log(ours), sam.log_observed, atol=1e-8)


@pytest.mark.parametrize("name", STOCKS)
def test_the_biology_turns_sams_numbers_into_sams_ssb(cases, name):
    stock, expected = load_source(cases[name]).stock, cases[name] / "expected"
    n, f = (pd.read_csv(expected / f"{x}_at_age.csv", index_col=0).to_numpy() for x in "nf")
    tables = "natural_mortality f_before_spawning m_before_spawning maturity stock_weight"
    m, pf, pm, mature, weight = (stock.by_year(table, stock.years) for table in tables.split())
    ssb = pd.read_csv(expected / "summary.csv").query("quantity == 'ssb'").estimate
    assert_allclose((n * np.exp(-f * pf - m * pm) * mature * weight).sum(axis=1), ssb, rtol=1e-6)


@pytest.mark.parametrize("name", DEFAULT_STOCKS)
def test_the_defaults_are_those_that_sam_saved(cases, name):
    default = load_source(cases[name], ["data.sam_config=false"])
    assert default.settings.family_settings == load_source(cases[name]).settings.family_settings


@pytest.mark.parametrize("name", ["greenland_inshore_cod", "northeast_arctic_haddock"])
def test_an_old_configuration_means_what_sam_made_of_it(cases, name):
    old = load_source(cases[name], ["data.sam_config=model_original.cfg"])
    assert old.settings.family_settings == load_source(cases[name]).settings.family_settings


def test_real_weights_are_read_in_full(cases):
    folder = cases["spring_spawning_herring"]
    weights = load_source(folder, ["data.sam_config=false"]).stock.observation_weights
    written = pd.read_csv(folder / "weights.csv").dropna()
    assert_allclose(weights.weight, written.sort_values(["fleet", "year", "age"]).weight)


@pytest.mark.parametrize(
    "name",
    [
        "eastern_bluefin_tuna",
        "extra_sd",
        "ricker",
        "western_baltic_herring",
        "northeast_atlantic_mackerel",
        "supplied_covariance",
    ],
)
def test_a_real_stock_survives_saving_and_init(copy, name, tmp_path, assert_same_source):
    folder = copy(name)
    source = load_source(folder)
    write_source(source, tmp_path / "saved")
    assert_same_source(load_source(tmp_path / "saved"), source)
    assert_same_source(load_source(write_model_file(folder)), source)


def test_the_bundled_mackerel_is_the_reference_series(reference, assert_same_stock):
    bundled = load_source("atlantic-mackerel", ["name=at_age"])
    assert_same_stock(bundled.stock, load_source(reference / "atlantic_mackerel" / "at_age").stock)
