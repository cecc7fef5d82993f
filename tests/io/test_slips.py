"""A plain slip stops whatever fits or advises, and an honest stock is never stopped."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from saved_runs import write_source

import assess
from assess.errors import InputError
from assess.io.assembly.slips import slips
from assess.jobs.inputs import as_data
from assess.source.bundled import example_files
from assess.source.limited import load_limited
from assess.source.loading import load_source
from assess.source.saving import tidy_tables

ALL = slice(None)


@pytest.fixture(scope="module")
def cod():
    return load_source("simulated-cod").stock


def stops(stock):
    return [doubt.name for doubt in slips(stock) if doubt.stops]


def scaled(stock, key, years, ages, factor):
    table = stock.table(key).copy()
    table.loc[years, ages] *= factor
    return replace(stock, **{key: table})


def steady(n, level, seed=1):
    return level * np.exp(np.random.default_rng(seed).normal(0, 0.15, n))


def series(catch, index=None):
    years = range(2001, 2001 + len(catch))
    index = steady(len(catch), 1.0, seed=2) if index is None else index
    return {
        "catch_total": pd.DataFrame({"year": years, "catch": catch}),
        "surveys": {"cpue": pd.DataFrame({"year": years, "value": index})},
    }


def saved(source, folder):
    write_source(source, folder)
    return folder


@pytest.mark.parametrize("factor", [1e3, 1e-3])
@pytest.mark.parametrize("key", ["catch_weight", "stock_weight", "landed_weight", "catch_at_age"])
@pytest.mark.parametrize(
    ("years", "ages", "name"),
    [
        (2020, 3, ":2020:age3"),
        (2020, ALL, ":2020"),
        (slice(2015, None), ALL, ":2015"),
        (ALL, 3, "age3"),
    ],
)
def test_another_unit_in_a_cell_a_year_an_age_or_from_a_year_on(
    cod, key, years, ages, name, factor
):
    first = stops(scaled(cod, key, years, ages, factor))[0]
    assert first.startswith(key) and name in first


@pytest.mark.parametrize(
    ("key", "factor"),
    [("stock_weight", 1e3), ("landed_weight", 1e3), ("natural_mortality", 100), ("maturity", 0.01)],
)
def test_a_whole_table_in_another_unit(cod, key, factor):
    assert stops(scaled(cod, key, ALL, ALL, factor))


@pytest.mark.parametrize("other", ["natural_mortality", "stock_weight"])
def test_swapped_tables_are_both_named(cod, other):
    small = replace(cod, stock_weight=cod.stock_weight / 30, catch_weight=cod.catch_weight / 30)
    swapped = replace(small, maturity=small.table(other), **{other: small.maturity})
    assert stops(swapped) == [f"maturity+{other}"]


@pytest.mark.parametrize("whole", [1, 100])
def test_shares_for_numbers(cod, whole):
    shares = whole * cod.catch_at_age.div(cod.catch_at_age.sum(axis=1), axis=0)
    assert stops(stock := replace(cod, catch_at_age=shares)) == ["catch_at_age"]
    assert slips(stock, shares_suffice=True) == []


def test_shares_cannot_give_a_production_model_its_catches(cod):
    shares = cod.catch_at_age.div(cod.catch_at_age.sum(axis=1), axis=0)
    frames = tidy_tables(replace(cod, catch_at_age=shares))
    frames["surveys"] = pd.DataFrame({"year": range(2001, 2011), "value": steady(10, 1.0)})
    assert assess.check(frames, overrides=["model=production"])["doubts"] == ["catch_at_age"]


def test_a_weight_of_zero_for_fish_that_were_caught_warns(cod):
    (doubt,) = slips(scaled(cod, "catch_weight", 2020, 4, 0))
    assert not doubt.stops and "0 at age 4 in 2020" in doubt.text


@pytest.mark.parametrize("born", [2000, 2020, 2023])
def test_a_strong_year_class_is_no_slip(cod, born):
    def boosted(table):
        return table * np.where(np.subtract.outer(table.index, table.columns) == born, 60, 1)

    surveys = tuple(replace(s, values=boosted(s.values)) for s in cod.surveys)
    assert stops(replace(cod, catch_at_age=boosted(cod.catch_at_age), surveys=surveys)) == []


def test_short_lives_and_the_weights_of_larvae_are_no_slips(cod):
    m = cod.natural_mortality * 0 + np.r_[4.0, [1.6] * (len(cod.ages) - 1)]
    larvae = scaled(cod, "stock_weight", slice(None, 2015), cod.ages[0], 1e-3)
    assert stops(replace(larvae, natural_mortality=m)) == []


@pytest.mark.parametrize(
    "catch",
    [
        [*steady(10, 5000), 0, 0, 0, 3, 4100, 4400],
        [*steady(10, 5000), 5, 4, 7, 5],
        [*steady(10, 5000), 13.7, 9.2, 21.4, *steady(4, 3000)],
        [*steady(10, 5000), 1900, 410, 0.372, 0.511],
        [0.2, 1.37, 6.12, 48.3, 2210, *steady(8, 5000)],
        [1, 2, 1, 3, 2, *steady(8, 2000)],
        [*(0.5 * 3.0 ** np.arange(9))],
    ],
    ids=["closure", "moratorium", "reopening", "collapse", "developing", "bycatch first", "boom"],
)
def test_a_fishery_s_history_is_no_slip(catch):
    assert assess.check(series(catch))["doubts"] == []


@pytest.mark.parametrize("factor", [1e3, 1e-3])
@pytest.mark.parametrize("rows", [slice(14, None), slice(8, None), slice(8, 9)])
def test_totals_and_indices_in_another_unit(rows, factor):
    values = steady(15, 4000)
    values[rows] *= factor
    year = 2001 + rows.start
    assert assess.check(series(values))["doubts"] == [f"catch_total:{year}"]
    assert assess.check(series(steady(15, 900), values))["doubts"] == [f"cpue:{year}"]


def test_standard_errors_in_per_cent():
    data = series(steady(15, 4000))
    data["surveys"]["cpue"]["se"] = 20.0
    assert assess.check(data)["doubts"] == ["cpue:se"]


@pytest.mark.parametrize(
    "command", ["run", "fit", "retro", "diagnose", "selftest", "advise", "limited", "hindsight"]
)
def test_every_command_stops_and_writes_nothing(tmp_path, command):
    rows = "".join(f"{2001 + i},{c:.0f},{1 + i / 9:.2f}\n" for i, c in enumerate(steady(12, 900)))
    (file := tmp_path / "dab.csv").write_text(f"year,catch,cpue\n{rows}2013,912345,2.1\n")
    with pytest.raises(InputError, match=r'line 14: .*confirmed = \["catch_total:2013"\]'):
        getattr(assess, command)(file, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_confirmed_doubt_only_warns_also_when_saved(cod, tmp_path):
    frames = as_data(tidy_tables(scaled(cod, "catch_weight", 2020, 4, 1e3)))
    with pytest.raises(InputError) as caught:
        load_source(frames)
    names = re.search(r"data\.confirmed = (\[.*\])", str(caught.value))[1]
    assert json.loads(names) == ["catch_weight:2020:age4"]
    source = load_source(frames, [f"data.confirmed={names}"])
    for read in (source, load_source(saved(source, tmp_path)), load_limited(tmp_path)):
        assert "at age 4 in 2020" in read.warnings[0]
    with pytest.raises(InputError, match="catch_weight:2020:age4"):
        load_source(frames, ["data.confirmed=catch_weight:2019:age4"])


def test_a_dlmtool_file_is_checked_too(tmp_path):
    rows = {"Year": range(2001, 2011), "Abundance index": steady(10, 1)}
    rows["Catch"] = [*steady(9, 700), 712345]
    file = tmp_path / "dab.csv"
    file.write_text("".join(f"{k},{','.join(map(str, v))}\n" for k, v in rows.items()))
    for load in (load_source, load_limited):
        with pytest.raises(InputError, match="catch_total:2010"):
            load(file)
        assert load(file, ["data.confirmed=catch_total:2010"]).warnings
        assert load(file, ["data.as_of=2009"]).stock.years == range(2001, 2010)


def test_recent_zeros_stop_a_fit_but_reach_the_rules(tmp_path):
    index = steady(15, 2.0)
    index[[3, 13, 14]] = 0
    frames = as_data(series(steady(15, 900), index))
    with pytest.raises(InputError, match=r"cpue is 0 in 2014-2015.*cpue:zero:2014-2015"):
        load_source(frames)
    fitted = load_source(frames, ["data.confirmed=cpue:zero:2014-2015"])
    for read in (load_limited(frames), load_limited(saved(fitted, tmp_path))):
        (survey,) = read.stock.surveys
        assert survey.zeros == (2004, 2014, 2015) and survey.values.count().sum() == 12
        np.testing.assert_allclose(survey.with_zeros.to_numpy()[:, 0], index)
    index[13:] = np.nan
    assert load_source(as_data(series(steady(15, 900), index))).stock.surveys[0].zeros == (2004,)


def test_a_zero_in_a_lowestoft_file_is_a_gap(sam):
    sam.edit("survey.dat", "1 1380", "1 0")
    assert sam.load().stock.surveys[1].zeros == ()


def test_no_bundled_stock_is_stopped():
    assert [assess.check(name)["doubts"] for name in example_files()] == [[]] * len(example_files())


def test_no_real_stock_is_stopped(reference):
    patterns = "sam/*/", "ices_advice/*/", "production/*/", "**/*_ASAP.dat", "**/formats/v*.csv"
    sources = [path for pattern in patterns for path in reference.glob(pattern)]
    assert len(sources) > 25
    for path in sources:
        assert assess.check(path)["doubts"] == [], path
