import shutil
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from made_results import YEARS, grid, saved
from matplotlib.figure import Figure
from saved_runs import command

import assess
from assess.io.formats.sag import sag_xml
from assess.report.cells import text_cells
from assess.report.document import Document, Table
from assess.report.office.word import word_file
from assess.report.office.workbook import workbook_file
from assess.report.page import document_of, report_section
from assess.report.plotting import plot
from assess.report.units import Labels
from assess.results.contents import to_json
from assess.settings.report import SagSettings, Units
from assess.source.presenting import presented

RELEASED = Path(__file__).parents[1] / "fixtures" / "format-1" / "results"
FORMULA = '=HYPERLINK("a")\x07<w:p>&'
UNITS = ["units.catch=t", "units.numbers=thousands", "units.weight=kg"]
CODES = {"stock_code": "a<b", "stock_category": 1, "contact_person": "x", "model_name": "SAM"}


@pytest.fixture(scope="module")
def failed():
    index = grid(index=[FORMULA], year=YEARS, age=[np.nan]).eval("value = year").assign(timing=0)
    contents = saved(["ssb"], "ssb", {"surveys": index})
    about = {"name": FORMULA, "simulated": True, "converged": False, "faults": [FORMULA]}
    contents.sections["fit"].files["fit.json"] = to_json(contents.about | about)
    return contents


def test_word_has_headings_numbered_captions_and_real_tables_with_the_marks(failed):
    document = document_of(failed)
    word = docx.Document(BytesIO(word_file(document)))
    styled = [(p.style.name, p) for p in word.paragraphs]
    assert word.paragraphs[0].text == FORMULA.replace("\x07", " ")
    assert [p.text for style, p in styled if style == "Heading 1"] == [
        part.capitalize() for part in document.parts
    ]
    captions = [p for style, p in styled if style == "Caption"]
    numbers = [n for p in captions for n in p._p.xpath("w:fldSimple[contains(@w:instr,'Figure')]")]
    assert [field[0].text for field in numbers] == ["1", "2", "3"]
    assert len(word.inline_shapes) == len(document.charts) == 3
    marked = [*captions, word.sections[0].header.paragraphs[0]]
    assert all("SIMULATED DATA, FAILED FIT" in p.text for p in marked)
    rows = [[cell.text for cell in row.cells] for table in word.tables for row in table.rows]
    assert ["2005", "2,005", "1,000", "inf"] in rows


def test_a_table_too_wide_for_the_page_loses_no_column():
    header = ["year", *(f"age {age}" for age in range(30))]
    table = Table("Wide", text_cells(header, [["2001", *["1,000,000"] * 30]]))
    word = docx.Document(BytesIO(word_file(Document("Cod", "", [], [table]))))
    headers = [[cell.text for cell in part.rows[0].cells] for part in word.tables]
    assert len(headers) > 1 and {first for first, *_ in headers} == {"year"}
    assert [name for _, *names in headers for name in names] == header[1:]
    assert all(sum(c.width.mm for c in part.columns) < 170.1 for part in word.tables)


def test_the_workbook_holds_no_formula_and_marks_every_sheet(failed):
    book = openpyxl.load_workbook(BytesIO(workbook_file(document_of(failed), failed)))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n", "b", "inlineStr"}
    assert book["coverage"]["A5"].value == FORMULA.replace("\x07", " ")
    assert {sheet["A3"].value for sheet in book} == {"SIMULATED DATA, FAILED FIT"}


def test_released_results_go_to_excel_with_every_digit_and_no_file_is_lost(tmp_path):
    out = tmp_path / "cod.xlsx"
    assert command("export", RELEASED, "--format", "xlsx", "--out", out).status == 0
    sheet = pd.read_excel(out, "by_year", header=3, engine="openpyxl").set_index("year")
    ssb = assess.open_results(RELEASED).summary.query("quantity == 'ssb'").set_index("year")
    np.testing.assert_allclose(sheet["SSB"], ssb["estimate"], rtol=1e-15)
    for kind, cause in (("xlsx", "--force"), ("docx", "ends in .docx")):
        refused = command("export", RELEASED, "--format", kind, "--out", out)
        assert refused.status == 2 and cause in refused.err


def test_png_files_stand_beside_the_svg_files_when_asked_for():
    contents = saved(["ssb"], "ssb", {})
    assert "figures/overview.png" not in report_section(contents).files
    files = report_section(presented(contents, ["report.formats=png"])).files
    assert files["figures/overview.png"].startswith(b"\x89PNG") and "figures/overview.svg" in files


def test_units_label_axes_and_tables_but_not_ratios():
    contents = presented(assess.open_results(RELEASED)._contents, UNITS)
    axes = plot(contents, "stock_recruit", Figure().subplots())
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("SSB (t)", "Recruitment (thousands)")
    tables = {b.name: b for b in document_of(contents).blocks if isinstance(b, Table)}
    assert tables["by_year"].cells.header[:5:3] == ["year", "SSB high (t)"]
    assert "Mean F" in tables["by_year"].cells.header
    assert tables["data_stock_weight"].caption == "As read, in kg."
    assert "(t)" not in str(tables["mohn"].cells)
    for ratio in ("biomass change (%)", "B/Bmsy in 2025", "F40%", "SSB / Bmsy", "catch (%)"):
        assert Labels("t", "thousands", "kg").named(ratio) == ratio


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ([*UNITS, "units.weight=g"], "thousands times g is not t"),
        (["units.cach=t"], "catch"),
        (["report.formats=gif"], "'svg' or 'png'"),
        (["seed=2"], "nothing is computed here"),
    ],
)
def test_bad_settings_of_the_report_are_refused(overrides, cause):
    with pytest.raises(assess.InputError, match=cause):
        assess.write_report(RELEASED, out=False, overrides=overrides)


def test_units_do_not_change_what_a_fit_depends_on():
    from assess.jobs.recording.basis import source_section
    from assess.source.loading import load_source

    shown = [*UNITS, "report.formats=png", "sag.stock_code=a"]
    plain, labelled = (source_section(load_source("simulated-cod", o)) for o in ([], shown))
    assert plain.depends == labelled.depends
    assert b'numbers = "thousands"' in labelled.files["model.toml"]


def test_the_sag_file_of_released_results_has_their_numbers(tmp_path):
    results = assess.open_results(shutil.copytree(RELEASED, tmp_path / "cod"))
    codes = [f"sag.{key}={code}" for key, code in CODES.items()]
    with pytest.raises(assess.InputError, match=r"sag.stock_code, .*sag.recruitment_units\."):
        assess.export_sag(results)
    root = ElementTree.fromstring(assess.export_sag(results, overrides=[*codes, *UNITS]))
    names = ("StockCode", "StockCategory", "RecruitmentUnits", "Fage", "RecruitmentAge")
    assert [root.findtext(name) for name in names] == ["a<b", "1", "NE3", "3-5", "1"]
    assert "SIMULATED DATA" in root.findtext("NameSystemProducedFile")
    *_, fished, interim = root.findall("Fish_Data")
    ssb = results.summary.query("quantity == 'ssb'").iloc[-1]
    assert float(interim.findtext("High_StockSize")) == pytest.approx(ssb["high"], rel=1e-9)
    assert fished.find("FishingPressure") is not None and interim.find("FishingPressure") is None
    retro, mohn = root.find("Assessment_retro-bias"), results.document("mohn")
    assert retro.findtext("TerminalYear") == fished.findtext("Year")
    assert float(retro.findtext("Fbarrho")) == pytest.approx(mohn["lag_1"]["fbar"])
    assert retro.findtext("SSBrhoYear") == "Y"


def test_the_sag_file_has_no_exponents_and_needs_rho_in_category_1():
    table = pd.DataFrame({"year": [2001], "ssb": 2e22, "fbar": 3e-7, "catch": 5.0})
    table = table.assign(fbar_low=np.nan, fbar_high=np.inf)
    codes = CODES | {"assessment_year": 2002, "model_type": "A"}
    with pytest.raises(assess.InputError, match="assess retro"):
        sag_xml(table, SagSettings(**codes), Units(catch="t"), {}, None, None)
    sag = SagSettings(**codes | {"stock_category": 3})
    root = ElementTree.fromstring(sag_xml(table, sag, Units(catch="tonnes"), {}, None, None))
    texts = [element.text for element in root.find("Fish_Data")]
    assert texts == ["2001", "2" + "0" * 22, "5", "0.0000003"]
