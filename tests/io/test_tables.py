"""Wide tables, workbooks, data frames and code pages give what the clean files do."""

import csv
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from assess.errors import InputError
from assess.io.assembly.frames import Frames
from assess.io.tables import workbook
from assess.source.limited import load_limited
from assess.source.loading import load_source
from assess.source.template import write_model_file
from assess.stock import NO_AGE

ROWS = "2001,1200.5,830,95\n2002,1410,0,120.25\n2003,990,1045.125,\n2004,15300,770,88\n"
TURNED = ",2001,2002,2003,2004\n1,1200.5,1410,990,15300\n2,830,0,1045.125,770\n3+,95,120.25,,88\n"
TOTALLED = ROWS.replace("\n", ",7\n") + "Total,1,2,3,4\n"
WIDE = {
    "plain": "year,1,2,3\n" + ROWS,
    "named ages": "YEAR,Age 1,age_2,AGE3+\n" + ROWS,
    "from R": '"","X1","X2","X3."\n' + ROWS,
    "R's row names": ("1,2,3\n" + ROWS).replace(",\n", ",NA\n").replace(",", " "),
    "from pandas": "age,1,2,3\nyear,,,\n" + ROWS,
    "both in the corner": "Year\\Age,1,2,+gp\n" + ROWS,
    "two header rows": "Year,Age,,\n,1,2,3\n" + ROWS,
    "a title and totals": "Catch, by year\n\nAño,1,2,3,Total\n" + TOTALLED,
    "a row of units": "year,1,2,3\n,(thousands),(thousands),-\n" + ROWS,
    "full-width digits": "year,１,2,3\n" + ROWS.replace("1200.5", "１２００．５"),
    "rows reversed": "year,1,2,3\n" + "".join(reversed(ROWS.splitlines(True))),
    "decimal commas": ("year,1,2,3\n" + ROWS).replace(",", ";").replace(".", ","),
    "years across": "age" + TURNED,
    "years across, named so": "year" + TURNED,
    "years across, no corner": TURNED,
}
SERIES = "year,catch,cpue,Trawl survey\n2001,10,9,\n2002,12,8,70\n2003,30.5,,65\n2004,25,6,\n"
SERIES += "2005,20,5,\n2006,21,4,\n"


@pytest.mark.parametrize("text", WIDE.values(), ids=WIDE)
def test_a_wide_table_reads_as_the_long_one(tidy, clean, assert_same_stock, text):
    tidy.write("catch_at_age.csv", text)
    assert_same_stock(tidy.load().stock, clean.stock)


def test_biology_may_have_a_row_for_each_quantity(tidy, clean, assert_same_stock):
    columns = zip(*csv.reader(tidy.read("biology.csv").splitlines()), strict=True)
    tidy.write("biology.csv", "".join(",".join(column) + "\n" for column in columns))
    assert_same_stock(tidy.load().stock, clean.stock)


def test_surveys_that_share_a_wide_table_keep_their_own_ages(tidy):
    rows = "a,0.5,2002,1,2,\na,0.5,2003,3,4,\na,0.5,2004,,,\nb,0,2002,,5,6\nb,0,2003,,7,8\n"
    tidy.write("surveys.csv", "survey,timing,year,1,2,3+\n" + rows)
    a, b = tidy.load("data.observation_weights=false").stock.surveys
    assert a.values.to_dict("index") == {2002: {1: 1, 2: 2}, 2003: {1: 3, 2: 4}}
    assert (list(b.values.columns), a.timing, b.timing) == ([2, 3], 0.5, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,1,2,3\n1,5,6,7\n2,5,6,8\n", "cannot be told which are the ages"),
        ("year,1,2,older\n" + ROWS, "'older' heads a column of numbers"),
        ("year,recruits,2,3\n" + ROWS, "'recruits' heads a column of numbers"),
        ("cohort,1,2,3\n" + ROWS, "the rows are by cohort"),
        ("year;1;2;3\n2001;1.200;830;95\n", "could be a decimal mark or separate thousands"),
        ("age" + TURNED.replace("770", "7x0"), "line 3: '7x0' is not a number"),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_cause(tidy, text, message):
    tidy.write("catch_at_age.csv", text)
    assert message in tidy.refusal()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("底拖网调查", "utf-8"),
        ("Campaña ±5 °C", "cp1252"),
        ("Þorskur vor", "cp1252"),
        ("Høst på Færøerne", "cp1252"),
        ("Донная съёмка", "utf-16-be"),
    ],
)
def test_names_survive_a_code_page(tidy, name, encoding):
    for file in ("surveys.csv", "weights.csv"):
        tidy.write(file, tidy.read(file).replace("Été Q3", name).encode(encoding))
    assert tidy.load().stock.surveys[0].name == name


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Донная съёмка", "cp1251"),
        ("トロール調査", "cp932"),
        ("底拖网调查", "gbk"),
        ("śledź", "cp1250"),
    ],
)
def test_another_code_page_changes_no_number(tidy, clean, name, encoding):
    tidy.write("surveys.csv", tidy.read("surveys.csv").replace("Été Q3", name).encode(encoding))
    assert (
        tidy.load("data.observation_weights=false")
        .stock.surveys[0]
        .values.equals(clean.stock.surveys[0].values)
    )
    assert "surveys.csv is not UTF-8" in tidy.notes("data.observation_weights=false")


def save_workbook(path, sheets):
    """Numbers are stored as numbers, below a title and away from the first column."""
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        sheet.append(["Made-up cod"])
        for row in csv.reader(text.splitlines()):
            cells = [float(c) if c[-1:].isdigit() and " " not in c else c for c in row]
            sheet.append([None, *cells])
    book.save(path)
    return path


@pytest.fixture
def sheets(tidy):
    return {path.stem: tidy.read(path.name) for path in sorted(tidy.path.iterdir())}


def test_a_workbook_is_a_source(sheets, tmp_path, clean, assert_same_stock):
    sheets["Catch"], sheets["M"] = WIDE["plain"], sheets.pop("natural_mortality")
    del sheets["catch_at_age"]
    source = load_source(save_workbook(tmp_path / "cod.xlsx", sheets | {"Notes": "a,b\n"}))
    assert_same_stock(source.stock, clean.stock)
    assert "These sheets are not used: Notes." in map(str, source.assumptions)
    assert list(source.checksums) == ["cod.xlsx"]


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_older_and_open_workbooks_are_read(tidy, clean, assert_same_stock, suffix):
    frame = pd.read_csv(io.StringIO(WIDE["plain"]))
    (tidy.path / "catch_at_age.csv").unlink()
    path = tidy.path / f"Catch_at_age.{suffix}"
    if suffix == "ods":
        frame.to_excel(path, index=False, engine="odf")
        assert b"opendocument" in zipfile.ZipFile(path).read("mimetype")
    else:
        sheet = (book := xlwt.Workbook()).add_sheet("Sheet1")
        for i, row in enumerate([list(frame), *frame.to_numpy().tolist()]):
            for j, cell in enumerate(row):
                sheet.write(i, j, "" if pd.isna(cell) else cell)
        book.save(path)
        assert path.read_bytes().startswith(b"\xd0\xcf\x11\xe0")
    assert_same_stock(tidy.load().stock, clean.stock)


def test_a_sheet_is_chosen_by_name_and_a_fault_by_row(tidy):
    save_workbook(tidy.path / "m.xlsx", {"Low": "age,m\n1,.1\n2,.1\n3,x\n", "High": "1,2,3\n1,1,1"})
    assert "several sheets" in tidy.refusal("data.natural_mortality=m.xlsx")
    assert "m.xlsx[low], row 5: 'x'" in tidy.refusal("data.natural_mortality=m.xlsx[low]")
    chosen = tidy.load('data.natural_mortality={ file = "m.xlsx", sheet = "High" }')
    assert (chosen.stock.natural_mortality == 1).all(axis=None)


def test_a_workbook_that_is_damaged_or_vast_is_refused(tmp_path, monkeypatch):
    path = save_workbook(tmp_path / "cod.xlsx", {"Sheet1": SERIES})
    whole = path.read_bytes()
    path.write_bytes(whole[:-100])
    with pytest.raises(InputError, match="damaged"):
        load_source(path)
    book = openpyxl.load_workbook(io.BytesIO(whole))
    book["Sheet1"]["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="2,000,000 cells"):
        load_source(path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(3_000_000))
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2_000_000)
    with pytest.raises(InputError, match="unpacks to 3 MB"):
        load_source(path)


@pytest.mark.parametrize("name", ["cod.csv", "cod.xlsx"])
def test_one_table_of_catches_and_indices_is_a_source(tmp_path, name):
    (tmp_path / "cod.csv").write_text(SERIES)
    save_workbook(tmp_path / "cod.xlsx", {"Read me": "Landings and CPUE", "Sheet1": SERIES})
    source = load_source(tmp_path / name)
    cpue, trawl = source.stock.surveys
    assert (source.settings.model, cpue.name, trawl.name) == ("production", "cpue", "Trawl survey")
    assert source.stock.catch_total[NO_AGE].tolist() == [10, 12, 30.5, 25, 20, 21]
    assert trawl.values[NO_AGE].to_dict() == {2002: 70, 2003: 65}


@pytest.mark.parametrize("name", ["cod.csv", "cod.xlsx"])
def test_one_table_is_told_the_headings_that_it_lacks(tmp_path, name):
    text = "Year,Tonnes,cpue\n2001,10,9\n2002,12,8\n"
    (tmp_path / "cod.csv").write_text(text)
    save_workbook(tmp_path / "cod.xlsx", {"Sheet1": text})
    with pytest.raises(InputError, match="the columns year and catch"):
        load_source(tmp_path / name)


@pytest.mark.parametrize("name", ["cod.csv", "cod.xlsx"])
def test_one_table_in_a_folder_gets_a_model_file(tmp_path, name, assert_same_stock):
    path = tmp_path / "cod" / name
    path.parent.mkdir()
    path.write_text(SERIES) if name.endswith("csv") else save_workbook(path, {"Sheet1": SERIES})
    with pytest.raises(InputError, match="Put it in a folder of its own"):
        write_model_file(path)
    assert_same_stock(load_source(write_model_file(path.parent)).stock, load_source(path).stock)


def test_a_formulas_error_is_not_passed_over_in_silence(tmp_path):
    path = save_workbook(tmp_path / "cod.xlsx", {"Sheet1": SERIES.replace(",9,", ",#DIV/0!,")})
    assert "has cells with an error" in load_source(path).warnings[0]


def test_a_formula_without_a_saved_value_is_refused_by_its_cell(tmp_path):
    path = save_workbook(tmp_path / "cod.xlsx", {"Sheet1": SERIES.replace(",21,", ",=SUM(A1),")})
    with pytest.raises(InputError, match=r"cod.xlsx\[Sheet1\]: cell C8 has a formula"):
        load_source(path)


def test_a_sheet_that_is_not_used_cannot_stop_a_workbook(tmp_path):
    path = save_workbook(tmp_path / "cod.xlsx", {"Notes": "=SUM(A1)", "Far": "x", "Data": SERIES})
    book = openpyxl.load_workbook(path)
    book["Far"]["XFD1048576"] = 1
    book.save(path)
    assert load_source(path).stock.catch_total[NO_AGE].sum() == 118.5


def test_a_point_that_may_part_thousands_is_refused_in_tabs_and_text_cells(tmp_path):
    text = "year\tcatch\tcpue\n2001\t1.542\t9\n2002\t870\t8\n2003\t2.390\t7\n"
    (tmp_path / "cod.csv").write_text(text)
    sheet = (book := openpyxl.Workbook()).active
    for line in text.splitlines():
        sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split("\t")])
    book.save(tmp_path / "cod.xlsx")
    for name in ("cod.csv", "cod.xlsx"):
        with pytest.raises(InputError, match=r"2: the mark in '1.542' could be a decimal mark"):
            load_source(tmp_path / name)


def test_dlmtools_workbook_reads_as_its_csv_file(tmp_path, assert_same_stock):
    text = "Name,Data\nName,Dab\nM,0.25\nYear,2001,2002,2003\nCatch,5,6,7\n"
    text += "Abundance index,3,2,1.5\nCAA 2002,1,2,3\nCAA 2003,4,5,6\n"
    (tmp_path / "dab.csv").write_text(text)
    sheet = (book := openpyxl.Workbook()).active
    for label, *cells in csv.reader(text.splitlines()):
        sheet.append([label, *(float(cell) if cell[0].isdigit() else cell for cell in cells)])
    book.save(tmp_path / "dab.xlsx")
    source = load_limited(tmp_path / "dab.xlsx")
    assert_same_stock(source.stock, load_limited(tmp_path / "dab.csv").stock)
    assert (source.settings.limited.M, len(source.stock.surveys)) == (0.25, 1)


def test_an_uncertainty_is_not_taken_for_an_index(tmp_path):
    (tmp_path / "cod.csv").write_text(SERIES.replace("Trawl survey", "cpue CV"))
    source = load_source(tmp_path / "cod.csv")
    assert [survey.name for survey in source.stock.surveys] == ["cpue"]
    assert "not used: cpue_cv" in " ".join(map(str, source.assumptions))


@pytest.mark.parametrize("header", ["index,stations", "cpue,assumed"])
def test_a_column_about_an_index_is_not_another(tmp_path, header):
    about = (30, 40) if "stations" in header else (0, 1)
    rows = "".join(f"{2001 + i},10,{9 - i},{about[i % 2]}\n" for i in range(6))
    (tmp_path / "cod.csv").write_text(f"year,catch,{header}\n{rows}")
    (survey,) = load_source(tmp_path / "cod.csv").stock.surveys
    assert survey.values[NO_AGE].tolist() == [9, 8, 7, 6, 5, 4]


def test_data_frames_are_a_source(sheets, clean, assert_same_stock):
    frames = {name: pd.read_csv(io.StringIO(text)) for name, text in sheets.items()}
    frames["catch_at_age"] = clean.stock.catch_at_age.rename_axis(index=None, columns=None).T
    frames["natural_mortality"] = frames["natural_mortality"].set_index("year")["value"]
    frames["maturity"] = [0, 0.5, 1]
    assert_same_stock(load_source(Frames(frames), ["name=cod"]).stock, clean.stock)
    with pytest.raises(InputError, match="Did you mean maturity"):
        load_source(Frames({"maturty": 1}))


@given(st.lists(st.floats(1e-300, 1e300), min_size=5, max_size=5))
def test_a_frames_numbers_arrive_exactly(values):
    series = pd.Series(values, index=range(2001, 2006))
    stock = load_source(
        Frames({"catch_total": series, "surveys": {"cpue": series}}), despite_doubts=True
    ).stock
    assert stock.catch_total[NO_AGE].tolist() == stock.surveys[0].values[NO_AGE].tolist() == values
