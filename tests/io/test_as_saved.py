"""Files as editors and spreadsheets save them read the same as clean ones."""

import re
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
