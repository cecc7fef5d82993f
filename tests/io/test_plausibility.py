"""The usual slips are warned of, and sound data are not."""

from dataclasses import replace

import pytest

from assess.io.assembly.plausibility import suspicions
from assess.io.formats.catch_weights import catch_in_weight
from assess.source.loading import load_source


@pytest.fixture(scope="module")
def cod():
    return load_source("simulated-cod").stock


def with_row(stock, name, year, change):
    table = stock.table(name).copy()
    table.loc[year] = change(table)
    return replace(stock, **{name: table})


def test_real_stocks_raise_no_alarm(reference):
    sources = [*(reference / "sam").glob("*/survey.dat"), *(reference / "asap").glob("*.dat")]
    assert len(sources) > 10
    for path in sources:
        source = load_source(path.parent if path.name == "survey.dat" else path)
        assert suspicions(source.stock) == [], path


def test_weights_in_grams(cod):
    assert suspicions(cod) == []
    both = replace(cod, stock_weight=cod.stock_weight * 1e3, catch_weight=cod.catch_weight * 1e3)
    assert ["look like grams" in text for text in suspicions(both)] == [True, True]


def test_a_repeated_row(cod):
    year = cod.catch_years[-1]
    texts = suspicions(with_row(cod, "catch_at_age", year, lambda table: table.loc[year - 1]))
    assert f"catch numbers, the row of {year} repeats {year - 1}" in texts[0]


@pytest.mark.parametrize("name", ["catch_at_age", "catch_weight"])
@pytest.mark.parametrize(("shift", "side"), [(1, "older"), (-1, "younger")])
def test_a_shifted_row(cod, name, shift, side):
    year = cod.catch_years[20]
    slipped = with_row(cod, name, year, lambda table: table.loc[year].shift(shift, fill_value=0))
    (text,) = suspicions(slipped)
    assert f"the row of {year} looks shifted by one column, towards {side}" in text


def test_numbers_that_disagree_with_the_landings(cod):
    landings, year = catch_in_weight(cod)["landings"] * 1.05, cod.catch_years[5]
    assert suspicions(cod, landings) == []
    (text,) = suspicions(cod, landings / 1e3)
    assert "about 952 times the reported landings" in text
    landings[year] *= 2
    (text,) = suspicions(cod, landings)
    assert f"in {year} they are 0.476 times as much" in text


def test_a_load_warns_of_slips_and_of_zeros(sam):
    sam.edit("cw.dat", "0.5 1.25 3.125", "500 1250 3125")
    sam.edit("survey.dat", "18 7.25", "18 0")
    sam.write("caton.dat", "Landings\n1 1\n2001 2004\n1 3\n5\n1900\n1100\n1900\n8900\n")
    told = "\n".join(sam.load("data.confirmed=catch_weight").warnings)
    assert "catch weights look like grams" in told and "1 zero (at age 2 in 2004)" in told
    assert "times the reported landings" in told
