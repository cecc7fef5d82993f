"""Bad input gives one InputError with the file, the line, the cause and the remedy."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from assess.errors import InputError
from assess.source.loading import load_source

# file, text, its replacement, line, cause, remedy
SAM = [
    ("cn.dat", "1410 0 120.25", "1410 0", 7, "2002 has 2 values, but ages 1-3", "Complete the row"),
    ("cn.dat", "770", "77O", 9, "'77O' is not a number", "write NA"),
    ("cn.dat", "120.25", "120,25", 7, "'120,25' is not a number", "decimal point"),
    ("cn.dat", "770", "1e999", 9, "'1e999' is not a number", "Correct it"),
    ("cn.dat", "88\n", "88\n1 2 3\n", 10, "5 rows", "Correct the rows or the header"),
    ("cn.dat", "2001 2004", "2001 2005", 3, "4 rows", "Correct the rows or the header"),
    ("cn.dat", "2001 2004", "2004 2001", 3, "from 2004 to 2001", "the first comes first"),
    ("cn.dat", "1 3\n1\n", "1 3\n4\n", 5, "no format '4'", "Write 1"),
    ("cn.dat", "88\n", "88\n#'@sumof\n##' c(1, 2)\n", 10, "@sumof", "cn_sum.dat"),
    ("cn.dat", "88\n", "88\n#'@weight\n##' 1\n", 10, "@weight", "weights.csv"),
    ("sw.dat", "2001 2005", "2001 2003", 3, "has years 2001-2003", "Add 2004-2005"),
    ("cw.dat", "2001 2004", "2002 2005", 3, "the catches have 2001-2004", "Add 2001"),
    ("mo.dat", "1 3\n", "0 2\n", 4, "has ages 0-2", "Add 3"),
    ("mo.dat", "0.5 1", "50 100", 6, "at age 2 is 50", "divide them by 100"),
    ("nm.dat", "0.3", "NA", 8, "in 2003 at age 1 is missing", "Give a number"),
    ("nm.dat", "0.3", "-0.3", 8, "is -0.3", "0 or more"),
    ("survey.dat", "1 18 7.25", "1 18", 9, "2004 has 2 values", "Complete the row"),
    ("survey.dat", "1 18 7.25", "1 lost 7.25", 9, "'lost' is not a number", "write NA"),
    ("survey.dat", "1 18 7.25\n", "", 4, "Été Q3 has 3 rows", "Correct the rows or the years"),
    ("survey.dat", "0.5 0.75", "7 9", 5, "runs from 7 to 9", "shares of the year"),
    ("model.cfg", " 3\n", " 4\n", 4, "$maxAge is 4", "set it to 3"),
    ("model.cfg", " 2 2 -1", " 2 2", 15, "$keyVarObs has 2 values", "Give 3"),
    ("model.cfg", " 3 -1 -1\n", "", 13, "$keyVarObs has 2 rows", "one for each fleet"),
    ("model.cfg", " 0 0 1", " 0 -1 1", 13, "age 2 is observed but has no key", "Give it one"),
    ("model.cfg", " 2 3", " 2 9", 23, "fbar_ages", "within 1-3"),
    ("model.cfg", " 2 3", " 2 3\n$corFlag\n0", 25, "also on line 11", "Remove one"),
    ("model.cfg", " 2 3", " 2 3\n$initState\n2", 25, "$initState 2", "0 (free)"),
    ("weights.csv", "1,2001", "4,2001", 2, "no fleet 4", "1 (catch)"),
    ("weights.csv", "1,2001", "1,1990", 2, "no observation at age 1 in 1990", "remove the row"),
    ("weights.csv", "2.5", "0", 2, "the weight is 0", "above 0"),
    ("weights.csv", "fleet", "area", 1, "no column fleet", "data.observation_weights = false"),
    ("weights.csv", "fleet,year,age,weight\n", "", 1, "no header", "fleet,year,age,weight"),
    ("start.csv", "-2.5,1", "-2.5,2", 2, "fixed is '2'", "Write 1"),
    ("start.csv", "logFpar_0", "logSdLogN_1", 3, "given twice", "Remove one"),
]
CATCH = "catch_at_age.csv"
TIDY = [
    (CATCH, "2002,2,0", "2002,2", 6, "2 cells", "Complete the row"),
    (CATCH, "120.25", "120,25", 7, "4 cells", "decimal points"),
    (CATCH, "770", "#DIV/0!", 12, "'#DIV/0!' is not a number", "write NA"),
    (CATCH, "770", '"770', 12, "not closed", "Close or remove it"),
    (CATCH, "2002,2,", "2002,1,", 6, "also on line 5", "Remove one"),
    (CATCH, "2002,2,", "202,2,", 6, "jump from 202 to 2001", "Correct 202"),
    (CATCH, "2001,2,", "2001,2+,", 3, "2+ is a plus group", "same plus group"),
    ("natural_mortality.csv", "2001,0.1\n", "", 1, "has years 2002-2005", "Add 2001"),
    ("biology.csv", "3,3.125,2.9,1,0.25\n", "", 1, "has ages 1-2", "Add 3"),
    ("biology.csv", "1.1,0.5", "1.1,50%", 3, "'50%' is not a number", "Write a proportion"),
    ("surveys.csv", "6,0.625", "6,0.7", 3, "timing changes", "one timing"),
    ("surveys.csv", "2003,Eggs", "2003,eggs", 10, "differ only in case", "Spell one index"),
]
TOML = [
    (
        "[data]\n\nnatural_mortalty = 0.2",
        "data.natural_mortalty",
        "no such key",
        "Did you mean natural_mortality?",
    ),
    ("seed = 2\npeels = 3", "peels", "no such key here", "Did you mean retro.peels?"),
    (
        "# Notes\n[statespace]\nf_states = [0]",
        "statespace",
        "no such key",
        "Did you mean state_space?",
    ),
    (
        "[state_space]\nf_states = [\n0,\n1]\nrecruitment = 'x'",
        "state_space.recruitment",
        "'x' will not do",
        "'ricker'",
    ),
    ("[state_space]\nf_states = [0, 1]", "state_space.f_states", "it has 2 values", "Give 3"),
    ("[state_space.fleets.Egg]\nvariance = [0]", "state_space.fleets.Egg", "no such fleet", "Eggs"),
    (
        "[data]\nmaturity = 'mo.txt'",
        "data.maturity",
        "there is no file mo.txt",
        "Did you mean mo.dat?",
    ),
    ("[data]\nmaturity = [0, 1]", "data.maturity", "ages 1-3 need 3", "one for each age"),
    ("[data]\nfolder = 'elsewhere'", "data.folder", "cannot be opened", "Check the path"),
    ('[data]\nfolder = "C:\\Users"', 2, "not valid TOML", "Write paths with /"),
    ("name = \u201cCod\u201d", 1, "not valid TOML", "straight"),
    ("seed = 1\nseed = 2\n", 2, "not valid TOML", "once"),
    ("model = 'xsa'", "model", "there is no model 'xsa'", "state-space"),
]


def check(folder, file, at, cause, remedy):
    message = folder.refusal()
    line_or_key = f", line {at}" if isinstance(at, int) else f": {at}: "
    assert message.startswith(f"{folder.path / file}{line_or_key}")
    assert cause in message
    assert remedy in message
    assert "\n" not in message


@pytest.mark.parametrize(("file", "old", "new", "line", "cause", "remedy"), SAM)
def test_a_fault_in_a_sam_folder_is_located(sam, file, old, new, line, cause, remedy):
    sam.edit(file, old, new)
    check(sam, file, line, cause, remedy)


@pytest.mark.parametrize(("file", "old", "new", "line", "cause", "remedy"), TIDY)
def test_a_fault_in_a_tidy_file_is_located(tidy, file, old, new, line, cause, remedy):
    tidy.edit(file, old, new)
    check(tidy, file, line, cause, remedy)


@pytest.mark.parametrize(("text", "line", "cause", "remedy"), TOML)
def test_a_fault_in_a_model_file_is_located(sam, text, line, cause, remedy):
    sam.write("model.toml", text)
    check(sam, "model.toml", line, cause, remedy)


@pytest.mark.parametrize("file", ["cn.dat", "cw.dat", "sw.dat", "mo.dat", "nm.dat", "survey.dat"])
def test_a_missing_file_is_named(sam, file):
    (sam.path / file).unlink()
    message = sam.refusal()
    assert message.startswith(f"{sam.path}: there is no file of")
    assert f"Add {file}" in message


def test_the_model_cannot_do_without_surveys(sam):
    assert "there is no file of survey indices" in sam.refusal("data.surveys=false")


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        ("cn.dat", b"", "the file is empty"),
        ("cn.dat", b"PK\x03\x04 a workbook", "not a text file"),
        ("model.cfg", b"# Min age\n1\n# Max age\n3\n", "before SAM's R package"),
        ("maturity.csv", b"age,value\n1,0\n", "could each be meant"),
        ("cn_00001.dat", b"", "could each be meant"),
    ],
)
def test_a_file_that_cannot_serve_is_named(sam, file, content, cause):
    sam.write(file, content)
    message = sam.refusal()
    assert file in message
    assert cause in message


def test_a_mark_that_could_be_decimal_or_thousands_is_not_guessed(tidy):
    tidy.write(CATCH, "year;age;value\n2001;1;1.200\n2001;2;830\n")
    check(tidy, CATCH, 2, "could be a decimal mark or separate thousands", "decimal points")


def test_a_misspelt_source_suggests_the_example():
    with pytest.raises(InputError, match="Did you mean atlantic-mackerel"):
        load_source("atlantic-makerel")


DAMAGE = ["", " ", "\n", "x", "-1", "0", "NA", "1e400", "99999", ",", ";", '"', "#", "$", "+", "."]


@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_a_damaged_file_loads_or_is_refused_with_its_folder_named(sam, tidy, data):
    folder = data.draw(st.sampled_from([sam, tidy]))
    name = data.draw(st.sampled_from(sorted(path.name for path in folder.path.iterdir())))
    text = folder.read(name)
    start = data.draw(st.sampled_from(range(len(text))))
    end = start + data.draw(st.sampled_from([0, 1, 3, 12, len(text)]))
    folder.write(name, text[:start] + data.draw(st.sampled_from(DAMAGE)) + text[end:])
    try:
        assert folder.load().stock.stock_weight.notna().all(axis=None)
    except InputError as error:
        assert str(error).startswith(str(folder.path))
    finally:
        folder.write(name, text)
