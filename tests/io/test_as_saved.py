"""Files as editors and spreadsheets save them read the same as clean ones."""

import re
import subprocess
import sys
import unicodedata

import pytest

SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "trailing tabs": lambda text: text.replace("\n", "\t\n"),
    "no last line end": lambda text: text.rstrip(),
    "blank lines at the end": lambda text: text + "\n  \n\n",
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
}

SPREADSHEET = {
    "semicolons, decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "a title": lambda text: f"Cod by year and age\n\n{text}",
    "a separator line": lambda text: f"sep=,\n{text}",
    "empty rows and columns": lambda text: text.replace("\n", ",,\n") + ",,,,\n",
    "capitals and spaces": lambda text: text.replace("year,", " Year , "),
    "thousands": lambda text: text.replace("15300", '"15,300"'),
    "years as decimals": lambda text: re.sub(r"\b(200\d),", r"\1.0,", text),
    "a footnote": lambda text: text + "Source: working group\n",
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_encoding_and_white_space_change_nothing(sam, clean, assert_same_source, save):
    sam.write("model.toml", '[state_space.fleets."Été Q3"]\nvariance = [2, 2]\n')
    for path in sam.path.iterdir():
        sam.write(path.name, save(sam.read(path.name)))
    assert_same_source(sam.load(), clean)


@pytest.mark.parametrize("save", SPREADSHEET.values(), ids=SPREADSHEET)
def test_a_spreadsheets_dialect_changes_nothing(tidy, clean, assert_same_stock, save):
    for path in tidy.path.iterdir():
        tidy.write(path.name, save(tidy.read(path.name)))
    assert_same_stock(tidy.load().stock, clean.stock)


def test_the_order_of_rows_changes_nothing(tidy, clean, assert_same_stock):
    for name in ("catch_at_age.csv", "biology.csv", "natural_mortality.csv", "weights.csv"):
        header, *rows = tidy.read(name).splitlines()
        tidy.write(name, "\n".join([header, *reversed(rows)]))
    assert_same_stock(tidy.load().stock, clean.stock)


def test_comments_and_notes_in_lowestoft_files_change_nothing(sam, clean, assert_same_stock):
    sam.edit("cn.dat", "95\n", "9.5e1  # revised\n\n")
    sam.edit("cn.dat", "88\n", "88\nUpdated by the 2005 working group\n")
    sam.edit("survey.dat", "102", "666")
    sam.edit("survey.dat", "7.25\n", "7.25 # new vessel\n")
    assert_same_stock(sam.load().stock, clean.stock)


def test_a_model_file_from_windows_finds_its_files(sam, clean, assert_same_stock):
    sam.move("cn.dat", "data/CANUM.DAT")
    sam.write("model.toml", "[data]\ncatch_at_age = 'Data\\canum.dat'\n")
    assert_same_stock(sam.load().stock, clean.stock)


def test_a_note_may_begin_with_a_number_but_a_row_is_no_note(sam, clean, assert_same_stock):
    for name in ("cn.dat", "survey.dat"):
        sam.write(name, sam.read(name) + "2005 corrected 2003\n")
    assert_same_stock(sam.load().stock, clean.stock)
    assert "cn.dat, line 10 is taken for a note" in sam.notes()
    sam.edit("cn.dat", "2005 corrected 2003", "1 2 3 preliminary")
    assert "5 rows of values" in sam.refusal()


def test_spaces_within_numbers_are_never_taken_for_spaces_between_them(
    sam, clean, assert_same_stock
):
    sam.edit("cn.dat", "15300 770 88", "15\u00a0300\t770\t88")
    assert_same_stock(sam.load().stock, clean.stock)
    sam.edit("cn.dat", "\u00a0", " ")
    assert "line 9: the row has more than 3 values, and '15 300'" in sam.refusal()
    sam.write("cn.dat", sam.read("cn.dat").replace("\t", " "))
    assert "may be one number" in sam.refusal()


def test_spare_columns_are_not_taken_for_thousands(sam, clean, assert_same_stock):
    sam.edit("cn.dat", "15300 770 88", "15300 770 88 125")
    sam.edit("cn.dat", "120.25", "120.25 7")
    assert_same_stock(sam.load().stock, clean.stock)


def test_text_files_are_read_without_the_machinery_for_workbooks(sam):
    script = "import sys\nfrom assess.source.loading import load_source\nload_source(sys.argv[1])\n"
    script += "print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, sam.path], capture_output=True, check=True)
    assert not {b"loky", b"python_calamine"} & set(done.stdout.split())
