"""Which columns are indices, and the layouts of JABBA, SPiCT, CMSY and ICES. Data are invented."""

import pandas as pd
import pytest

from assess.errors import InputError
from assess.source.limited import load_limited
from assess.source.loading import load_source
from assess.source.template import write_model_file
from assess.stock import NO_AGE

YEARS = pd.Series(range(2001, 2007))
CATCH = pd.Series([310, 420, 560, 700, 640, 530])
CPUE = pd.Series([2.05, 1.96, 1.62, 1.54, 1.68, 1.36])
TRAWL = pd.Series([None, None, 94.4, 106.2, 89.5, 84.6])
SE = pd.Series([0.11, 0.12, 0.15, 0.1, 0.2, 0.13])
BASE = {"year": YEARS, "catch": CATCH, "longline": CPUE}


@pytest.fixture
def write(tmp_path):
    def write(columns, name="cod.csv", **options):
        pd.DataFrame(columns).to_csv(tmp_path / name, index=False, **options)
        return tmp_path / name

    return write


def indices(path, *overrides):
    surveys = load_source(path, overrides).stock.surveys
    return {s.name: (s.values[NO_AGE].dropna().tolist(), s.timing) for s in surveys}


@pytest.mark.parametrize(
    ("title", "values"),
    [
        *[(title, SE) for title in ("cpueCV", "stderr", "longlinese", "Std. Error", "sd.log")],
        *[(title, CPUE * 2) for title in ("L95", "longline_upper", "97.5%", "High Longline")],
        *[(title, CATCH + 9) for title in ("quota", "TAC", "hooks", "Effort (days)", "n_tows")],
        ("longline SD", CPUE * 30),
        ("Discards", CATCH / 7),
        ("month", [3, 4, 3, 3, 5, 4]),
        ("when", YEARS + 1),
        ("anomaly", CPUE - 1.7),
        ("vessel", list("aabbcc")),
    ],
)
def test_a_marked_column_is_no_index_and_is_listed(write, title, values):
    source = load_source(write(BASE | {title: values}))
    (survey,) = source.stock.surveys
    assert (survey.values[NO_AGE].to_dict(), survey.timing) == (
        dict(zip(YEARS, CPUE, strict=True)),
        0,
    )
    assert f"indices: longline. These are not: {title} (" in str(source.assumptions)


@pytest.mark.parametrize(
    "title", ["survey", "index", "fleet", "total_biomass", "catch per hour", "catch_rate", "Q1"]
)
def test_any_other_column_of_positive_numbers_is_an_index(write, title):
    path = write(BASE | {title: TRAWL}, sep=";", decimal=",")
    assert indices(path) == {"longline": (list(CPUE), 0), title: (list(TRAWL.dropna()), 0)}


@pytest.mark.parametrize(
    "title", ["SE_trawl", "HI_LL", "N_Sea", "quarter_4_survey", "CT_trawl", "survey_catch"]
)
def test_where_heading_and_values_disagree_the_user_decides(write, title):
    path = write(BASE | {title: TRAWL})
    with pytest.raises(InputError, match=rf"set data\.indices\.{title}\.use = true"):
        load_source(path)
    assert list(indices(path, f"data.indices.{title}.use=true")) == ["longline", title]
    assert list(indices(path, f"data.indices.{title}.use=false")) == ["longline"]


def test_numbered_fleets_are_names(write, tmp_path):
    write({"year": YEARS, "catch": CATCH}, "catch.csv")
    write({"year": [*YEARS, *YEARS], "fleet": [1] * 6 + [2] * 6, "cpue": [*CPUE, *SE]}, "index.csv")
    assert indices(tmp_path) == {"1": (list(CPUE), 0), "2": (list(SE), 0)}


@pytest.mark.parametrize(
    "titles",
    [
        ("year.a", "a", "year.b", "b"),
        ("a", "year.a", "b", "year.b"),
        ("timeI1", "obsI1", "timeI2", "obsI2"),
        ("t1", "a", "t2", "b"),
        ("a", "t1", "b", "t2"),
    ],
)
def test_a_column_of_times_gives_its_index_a_timing(write, titles):
    series = [YEARS + 0.25, CPUE, YEARS + 0.75, TRAWL]
    series = series if titles[0] != "a" else [series[i] for i in (1, 0, 3, 2)]
    path = write({"year": YEARS, "catch": CATCH} | dict(zip(titles, series, strict=True)))
    assert list(indices(path).values()) == [(list(CPUE), 0.25), (list(TRAWL.dropna()), 0.75)]


def test_spicts_series_need_not_share_their_rows(write):
    columns = {"timeC": YEARS, "obsC": CATCH, "timeI": YEARS[:5] + 1.5, "obsI": CPUE[:5]}
    stock = load_source(write(columns)).stock
    assert stock.catch_total[NO_AGE].tolist() == list(CATCH)
    assert stock.surveys[0].values[NO_AGE].to_dict() == dict(zip(YEARS[1:], CPUE, strict=False))
    assert stock.surveys[0].timing == 0.5


def test_a_decimal_year_is_a_year_and_a_timing(write, tmp_path):
    write({"year": YEARS, "catch": CATCH}, "catch.csv")
    write({"year": YEARS + 0.75, "value": CPUE}, "index.csv")
    assert indices(tmp_path) == {"index": (list(CPUE), 0.75)}
    write({"year": 2001.25 + YEARS.index / 2, "value": CPUE}, "index.csv")
    with pytest.raises(InputError, match="each season's values as an index of their own"):
        load_source(tmp_path)
    write({"year": 2001 + YEARS.index / 4, "catch": CATCH}, "catch.csv")
    with pytest.raises(InputError, match="seasons' catches summed"):
        load_source(tmp_path)


@pytest.mark.parametrize("given", [[], ['data.surveys=["cpueDAB.csv", "seDAB.csv"]']])
@pytest.mark.parametrize("titles", [("SE_LL", "Trawl"), ("Trawl", "SE_LL")])
def test_jabbas_three_files_need_no_setting(write, tmp_path, given, titles):
    write({"Year": YEARS, "Total": CATCH}, "CatchDAB.csv")
    write({"Year": YEARS, "SE_LL": CPUE, "Trawl": TRAWL}, "cpueDAB.csv")
    errors = {"SE_LL": SE, "Trawl": SE * 2}
    write({"Year": YEARS} | {title: errors[title] for title in titles}, "seDAB.csv")
    for source in (load_source(tmp_path, given), load_source(write_model_file(tmp_path))):
        longline, trawl = source.stock.surveys
        assert source.stock.catch_total[NO_AGE].tolist() == list(CATCH)
        assert longline.se[NO_AGE].tolist() == list(SE)
        assert trawl.se[NO_AGE].tolist() == list(SE[2:] * 2)


@pytest.mark.parametrize("fleets", [("Longline", "Trawl"), ("S1", "S2")])
def test_catches_by_fleet_are_refused_with_a_remedy_that_keeps_every_fleet(write, tmp_path, fleets):
    catches = {"Year": YEARS, fleets[0]: CATCH, fleets[1]: CATCH / 2}
    write(catches, "CatchDAB.csv")
    write({"Year": YEARS, "Longline": CPUE}, "cpueDAB.csv")
    with pytest.raises(InputError, match=f"If {', '.join(fleets)} are parts .* Total with their"):
        load_source(tmp_path)
    write(catches | {"Total": 1.5 * CATCH}, "CatchDAB.csv")
    assert load_source(tmp_path).stock.catch_total[NO_AGE].tolist() == list(1.5 * CATCH)


def test_cmsys_stacked_catches_are_chosen_by_stock(tmp_path):
    path = tmp_path / "stocks.csv"
    rows = [f"dab,{y},{c},{b},," for y, c, b in zip(YEARS, CATCH, CPUE, strict=True)]
    rows += [f"ling,{year},7,NA,3.5," for year in YEARS]
    path.write_text("\n".join(["Stock,yr,ct,bt,,", *rows]))
    with pytest.raises(InputError, match=r'2 stocks, .* data.stock="dab"'):
        load_source(path)
    assert indices(path, "data.stock=dab") == {"bt": (list(CPUE), 0)}
    ling = load_limited(path, ["data.stock=ling"])
    assert (ling.stock.catch_total[NO_AGE].sum(), ling.stock.surveys) == (42, ())
    assert "columns without a heading are not read" in str(ling.assumptions)
    path.write_text(path.read_text() + ",9")
    with pytest.raises(InputError, match="the row has 7 cells, but the header has 6"):
        load_source(path)


def test_an_ices_summary_table_gives_its_catch_and_stock_size(write):
    columns = {"Year": YEARS, "Recruitment": CATCH * 9, "Low_StockSize": CPUE / 2}
    columns |= {"StockSize": CPUE, "TBiomass": CPUE * 2, "Catches": None, "Landings": CATCH}
    columns |= {"FishingPressure": SE, "FishStock": "dab.27", "AssessmentYear": 2007}
    source = load_source(write(columns))
    assert source.stock.catch_total[NO_AGE].tolist() == list(CATCH)
    assert indices(write(columns)) == {"StockSize": (list(CPUE), 0)}
    assert "the catch is the landings" in str(source.assumptions)


def test_spicts_data_file_is_read_by_fleet(tmp_path):
    rows = ["## SPiCT data file", '"time_start","time_end","fleet","obs"', "## 2000,2001,1,5"]
    rows += [f"{year},{year + 1},1,{catch}" for year, catch in zip(YEARS, CATCH, strict=True)]
    rows += [f"{year}.25,{year}.75,2,{value}" for year, value in zip(YEARS, CPUE, strict=True)]
    (path := tmp_path / "data.txt").write_text("\n".join(rows))
    assert load_source(path).stock.catch_total[NO_AGE].tolist() == list(CATCH)
    assert indices(path) == {"fleet_2": (list(CPUE), 0.5)}
