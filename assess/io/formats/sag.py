"""The XML file from which ICES's Stock Assessment Graphs are drawn."""

from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.io.text import xml_text
from assess.settings.report import FISH, KILOGRAMS, SagSettings, Units

_POINTS = ("FMSY", "MSY Btrigger", "Blim", "Bpa", "Fpa")
_SIZES = {"ssb": "SSB", "biomass": "Biomass"}
_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "ICES_Standard_Graphs.xsd",
}
_PROLOGUE = (
    "<?xml version='1.0' encoding='utf-8' standalone='no'?>\n"
    "<?xml-stylesheet type='text/xsl' href='StandrdGraphsStyle.xsl'?>\n"
)


def sag_xml(
    table: pd.DataFrame,
    sag: SagSettings,
    units: Units,
    described: Mapping[str, Any],
    advice: Mapping[str, Any] | None,
    mohn: Mapping[str, Any] | None,
) -> str:
    """`table` is the ICES summary table, and `described` has further elements by name."""
    size, f = ("ssb", "fbar") if "ssb" in table else ("biomass", "f")
    if size not in table or f not in table:
        raise InputError("The SAG file needs ssb and fbar, or biomass and f, among the series.")
    table = table.set_index("year")
    last_catch = table["catch" if "catch" in table else f].last_valid_index()
    if advice:
        last_catch = advice["status"]["f_year"]
    codes = _codes(sag, units, "recruitment" in table, advice)
    points = advice["ices"]["points"] if advice and "ices" in advice else {}
    root = _element(
        "Assessment",
        {
            **codes,
            **{name.replace(" ", ""): points.get(name) for name in _POINTS},
            "RecruitmentDescription": "Recruitment" if "recruitment" in table else None,
            "FishingPressureDescription": "F",
            "StockSizeDescription": sag.stock_size_description or _SIZES[size],
            "ConfidenceIntervalDefinition": "95%",
            **described,
        },
    )
    root.attrib |= _SCHEMA
    for year, row in table.iterrows():
        if year > last_catch:  # that F is only carried forward
            row = row.drop([f, f"{f}_low", f"{f}_high"])
        values = {"Year": year} | _bounded(
            row, Recruitment="recruitment", TBiomass="tsb", StockSize=size
        )
        values |= {"Catches": row.get("catch")}
        values |= {name: row.get(name.lower()) for name in ("Landings", "Discards")}
        root.append(_element("Fish_Data", values | _bounded(row, FishingPressure=f)))
    if advice and points and table.index[-1] == last_catch:
        root.extend(_interim_year(advice, last_catch + 1))
    if mohn and mohn["n_peels"]:
        root.append(_retrospective(table, mohn, size, f, last_catch))
    elif codes["StockCategory"] < 3:
        raise InputError(
            "ICES requires Mohn's rho in categories 1 and 2, and these results have no converged "
            "peels. Add them with `assess retro` and this results folder."
        )
    ElementTree.indent(root, "")
    return f"{_PROLOGUE}{ElementTree.tostring(root, 'unicode')}\n"


def _codes(
    sag: SagSettings, units: Units, has_ages: bool, advice: Mapping[str, Any] | None
) -> dict[str, Any]:
    """Those that the upload must have. A unit is stated, or follows from [units] without doubt."""
    tonnes = "t" if KILOGRAMS.get(units.catch or "") == 1e3 else None
    recruits = {1e3: "NE3", 1e6: "NE6"}.get(FISH.get(units.numbers or "", 0))
    defaults: dict[str, Any] = {
        "stock_code": None,
        "assessment_year": advice["year"] - 1 if advice else None,
        "stock_category": None,
        "contact_person": None,
        "purpose": None,
        "model_type": "A" if has_ages else None,
        "model_name": None,
        "catches_landings_units": tonnes,
        "stock_size_units": tonnes,
    }
    if has_ages:
        defaults["recruitment_units"] = recruits
    codes = {key: getattr(sag, key) or default for key, default in defaults.items()}
    if missing := [f"sag.{key}" for key, code in codes.items() if code is None]:
        raise InputError(
            f"The SAG file needs {', '.join(missing)}. Give the codes of ICES's vocabularies "
            f"under [sag] in the model file, or here with --set {missing[0]}=VALUE."
        )
    return {key.title().replace("_", ""): code for key, code in codes.items()}


def _bounded(row: pd.Series, **columns: str) -> dict[str, float | None]:
    return {
        prefix + name: row.get(column + suffix)
        for name, column in columns.items()
        for prefix, suffix in (("Low_", "_low"), ("", ""), ("High_", "_high"))
    }


def _interim_year(advice: Mapping[str, Any], year: int) -> list[ElementTree.Element]:
    """The forecast's first year, with which the graphs end."""
    recruits = {entry["year"]: entry["median"] for entry in advice["ices"]["assumed_recruits"]}
    values = {"Year": year, "Recruitment": recruits.get(year)}
    return [
        _element("Fish_Data", values | {"StockSize": entry["quantities"]["biomass"]["median"]})
        for entry in advice["projection"]
        if entry["year"] == year
    ]


def _retrospective(
    table: pd.DataFrame, mohn: Mapping[str, Any], size: str, f: str, last_catch: int
) -> ElementTree.Element:
    def is_interim(column: str) -> bool:
        return table[column].last_valid_index() > last_catch

    values = {
        "TerminalYear": last_catch,
        "RetroAssessment": mohn["n_peels"],
        "Fbarrho": mohn["lag_1"][f] if is_interim(f) else mohn[f],
    }
    for name, column in (("SSB", size), ("Recruitment", "recruitment")):
        if column in table:
            values[f"{name}rhoYear"] = "Y" if is_interim(column) else "N"
            values[f"{name}rho"] = mohn[column]
    return _element("Assessment_retro-bias", values)


def _element(tag: str, values: Mapping[str, Any]) -> ElementTree.Element:
    """What is missing is left out, and no number has an exponent."""
    element = ElementTree.Element(tag)
    for name, value in values.items():
        if isinstance(value, str):
            ElementTree.SubElement(element, name).text = xml_text(value)
        elif value is not None and np.isfinite(value):
            text = np.format_float_positional(float(value), 10, fractional=False, trim="-")
            ElementTree.SubElement(element, name).text = text
    return element
