"""ASAP's model, on data that the tests make or that are bundled."""

import runpy
from functools import cache
from pathlib import Path

import asap_by_hand
import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import assess
from assess.errors import InputError
from assess.inference.building import build_model
from assess.inference.draws import laplace_draws
from assess.inference.fitting import fit_model
from assess.inference.outputs import observation_nll
from assess.inference.packing import Packed, Unpacked
from assess.inference.tuning import tuned
from assess.source.loading import load_source
from assess.source.saving import source_files
from assess.source.template import write_model_file

PROJECT = Path(__file__).parents[2]
EXAMPLE, DATA = "simulated-flounder", PROJECT / "data" / "simulated-flounder"


def model_of(source, *overrides):
    loaded = load_source(source, overrides, despite_doubts=True)
    return build_model(loaded.stock, loaded.settings)


@cache
def evaluation(equations, layouts):
    def at(*arrays):
        values = Unpacked(layouts, *arrays)
        return observation_nll(equations, values), equations.series(values)

    return jax.jit(at)


def evaluated(model, theta):
    """The objective and the series, without compiling a fit's programs."""
    packed = Packed(model)
    arrays = packed.spread(np.asarray(theta), packed.index), packed.data, packed.constants
    nll, series = evaluation(model.equations, packed.layouts)(*arrays)
    return float(nll), {name: np.asarray(v)[: len(model.years)] for name, v in series.items()}


def beside_the_start(model):
    random = np.random.default_rng(0)
    return {p.name: p.start + (not p.fixed) * random.uniform(-0.1, 0.1) for p in model.parameters}


@pytest.fixture
def asap(tmp_path):
    (path := tmp_path / "run.dat").write_text(asap_by_hand.text(asap_by_hand.made_up()))
    return path


@cache
def example():
    return fit_model(model_of(EXAMPLE))


@pytest.mark.parametrize("flags", [(0, 1, 1, 0), (1, 1, 2, 1), (1, 2, 3, 0)])
def test_the_objective_has_every_term_of_the_file(asap, flags):
    run = asap_by_hand.made_up(*flags)
    asap.write_text(asap_by_hand.text(run))
    model = model_of(asap)
    point = beside_the_start(model)
    nll, series = evaluated(model, list(point.values()))
    expected, ssb, fbar = asap_by_hand.objective(run, point)
    assert nll == pytest.approx(expected, abs=1e-7)
    assert_allclose([series["ssb"], series["fbar"]], [ssb, fbar], rtol=1e-10)


@pytest.mark.parametrize(
    "keys",
    [
        [],
        ["data.first_year=2002", "data.indices.spring.split=[2004]", "data.indices.cpue.use=false"],
        ["data.indices.autumn.sd_factor=2", "data.indices.spring.timing=0.4", "asap.first_age=0"],
    ],
)
def test_saved_data_and_settings_give_the_same_model(asap, tmp_path, keys):
    for name, content in source_files(load_source(asap, keys, despite_doubts=True)).items():
        (path := tmp_path / "saved" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    model, again = model_of(asap, *keys), model_of(tmp_path / "saved")
    assert again.parameters == model.parameters
    for part in ("data", "constants"):
        assert_allclose(getattr(Packed(again), part), getattr(Packed(model), part), rtol=1e-12)


def test_init_writes_a_model_file_that_gives_the_same_model(asap):
    before = model_of(asap)
    after = model_of(write_model_file(asap.parent))
    assert after.settings == before.settings


def test_a_peel_has_the_objective_of_the_file_cut_short(asap):
    peel, cut = model_of(asap).peel(2), model_of(asap, "data.last_year=2004")
    point = beside_the_start(peel)
    nll, series = evaluated(peel, list(point.values()))
    expected, of_cut = evaluated(cut, [point[p.name] for p in cut.parameters])
    assert nll == pytest.approx(expected, abs=1e-8)
    assert_allclose(series["ssb"], of_cut["ssb"])


def test_sd_factor_multiplies_the_sd_of_the_log_index(asap):
    plain, wide = (model_of(asap, f"data.indices.spring.sd_factor={k}").data["sd"] for k in (1, 2))
    assert_allclose((wide / plain)[:2], [[1, 1, 1, 1, 2, 1, 1]] * 2)


def test_what_is_not_implemented_is_named_with_its_line(asap):
    run = asap_by_hand.made_up()
    asap.write_text(text := asap_by_hand.text(run, ignore_starts=1))
    line = len(text.splitlines()) - 10
    with pytest.raises(InputError, match=f"line {line}: the flag to ignore the starting values"):
        load_source(asap)
    asap.write_text(asap_by_hand.text(run, project=1))
    warnings = load_source(asap, despite_doubts=True).warnings
    assert any(f"line {line + 1}: ASAP's own projection is not run" in text for text in warnings)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("fleets.trawl.blocks.2010=7", r"there is no \[catch_at_age.blocks.7\]"),
        ("fleets.sprung.emphasis=2", "Did you mean spring"),
        ("fleets.spring.release_mortality=0.2", "this key is for a fishery"),
        ("fleets.anglers.release_mortality=0.2", "anglers has no discards"),
        ("fleets.spring.follows=trawl", "Keep one of the two"),
        ("fleets.spring.first_q.emphasis=1", "add `start`"),
        ("blocks.1.start=[1,2,3]", "The logistic form takes 2"),
        ("blocks.1.start=[9,1]", "item 1 is 9"),
        ("steepness.start=0.1", "above 0.2"),
    ],
)
def test_a_wrong_setting_is_refused(key, message):
    with pytest.raises(InputError, match=message):
        load_source(EXAMPLE, [f"catch_at_age.{key}"])


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "fleet_totals",
            "1996,trawl,landings",
            "1995,trawl,landings",
            "line 3: this repeats line 2",
        ),
        (
            "fleet_totals",
            "1996,trawl,landings",
            "1996,trawl,landed",
            "line 3: the kind is 'landed'",
        ),
        ("fleet_totals", "numbers,4", "numbers,5", "the month of spring changes"),
        ("fleet_ages", "1995,1,trawl", "1894,1,trawl", "line 2: .* no landings of trawl in 1894"),
        ("fleet_ages", "0.10902,\n", ",\n", "line 2: .* no usable value under weight"),
        (
            "fleet_ages",
            "0.10902,0.9\n",
            "0.10902,90\n",
            "under released. Give a number from 0 to 1",
        ),
    ],
)
def test_a_fault_in_the_tables_is_located(tmp_path, file, old, new, message):
    for path in DATA.glob("*.csv"):
        text = path.read_text()
        (tmp_path / path.name).write_text(text.replace(old, new, 1) if path.stem == file else text)
    with pytest.raises(InputError, match=message):
        load_source(tmp_path, ["data.natural_mortality=0.25"])


def test_a_proportion_released_must_be_one(asap):
    run = asap_by_hand.made_up()
    run["released"][0, 1, 0] = 40
    asap.write_text(asap_by_hand.text(run))
    with pytest.raises(InputError, match=r"line \d+: a proportion released is not from 0 to 1"):
        load_source(asap)


def test_numbers_at_age_cannot_silently_stand_beside_compositions():
    with pytest.raises(InputError, match="fits the totals and compositions instead"):
        load_source(EXAMPLE, ["data.catch_at_age=biology.csv"])


def test_an_asap_file_still_goes_to_sam_as_numbers_at_age(asap, tmp_path):
    assess.export_sam(asap, out=tmp_path / "sam")
    assert load_source(tmp_path / "sam", despite_doubts=True).stock.surveys[0].has_ages


def test_the_bundled_data_are_those_of_their_script(tmp_path):
    runpy.run_path(str(PROJECT / "data" / "simulators" / "simulated_flounder.py"))["main"](tmp_path)
    for path in DATA.rglob("*.csv"):
        made = pd.read_csv(tmp_path / path.relative_to(DATA))
        pd.testing.assert_frame_equal(pd.read_csv(path), made)


def test_the_truth_is_recovered():
    truth = pd.read_csv(DATA / "truth" / "series.csv").melt("year", var_name="quantity")
    found = example().estimates.summary.merge(truth)
    assert example().converged
    assert found["value"].between(found["low"], found["high"]).mean() > 0.85
    assert abs(np.log(found["estimate"] / found["value"])).median() < 0.08


def test_the_forecast_starts_with_the_fitted_catch_of_each_fleet():
    fit, settings = example(), load_source(EXAMPLE, ["advice.average_years=1"]).settings
    sample = jax.tree.map(lambda draws: draws[:1], laplace_draws(fit, 2, 1).sample)
    stock = fit.model.population(sample, settings.advice, [])
    last = fit.estimates.fitted.query("year == 2024 and age.isna()").set_index("fleet")["fitted"]
    by_fleet = stock.catch_by_fleet(stock.last_f)
    assert list(by_fleet) == ["trawl", "trawl discards", "anglers"]
    assert_allclose(np.ravel(list(by_fleet.values())), np.exp(last[list(by_fleet)]), rtol=1e-6)
    assert_allclose(stock.biomass(stock.last_f), sample.series["ssb"][:, -1])


@pytest.mark.parametrize("method", ["francis", "mcallister-ianelli"])
def test_reweighting_finds_sample_sizes_that_were_overstated(method):
    keys = "fleets.trawl.sample_size_factor=5", f"reweighting={method}"
    source = load_source(EXAMPLE, [f"catch_at_age.{key}" for key in keys])
    model = build_model(source.stock, tuned(source.stock, source.settings))
    trawl = model.data["sample_size"][: len(model.years), 0]
    assert 70 < trawl.mean() < 220  # they were samples of 100, said to be of 500


@pytest.mark.slow
def test_plain_numbers_at_age_are_fitted_too():
    fit = fit_model(model_of("simulated-cod", "model=catch-at-age", "state_space=default"))
    truth = pd.read_csv(PROJECT / "data" / "simulated-cod" / "truth" / "series.csv")
    ssb = fit.estimates.summary.query("quantity == 'ssb'").merge(truth)
    assert fit.converged and abs(np.log(ssb["estimate"] / ssb["ssb"])).median() < 0.2
