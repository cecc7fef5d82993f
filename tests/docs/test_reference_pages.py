"""The reference pages leave out no key and no rule, and state the defaults that the code has."""

import re
import tomllib
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

import assess
from assess.settings.mse import StudyFile
from assess.source.model_file import ModelFile
from assess.source.schema import validated

PAGES = {p.name: p.read_text("utf-8") for p in (Path(__file__).parents[2] / "docs").glob("*.md")}


def names_in(*pages):
    """The words that these pages set as code."""
    code = re.findall(r"```.*?```|`[^`]+`", "\n".join(PAGES[page] for page in pages), re.DOTALL)
    return set(re.findall(r"\w+", " ".join(code))) | set(re.findall(r"[\w-]+", " ".join(code)))


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for inner in get_args(annotation):
        yield from keys_of(inner)


def test_every_key_of_a_model_file_is_in_the_manual():
    keys = set(keys_of(ModelFile))
    assert {"spr_percent", "catchability_power", "n_runs"} < keys
    assert keys - names_in(*PAGES) == set()


def test_every_key_of_a_study_is_on_its_page():
    assert set(keys_of(StudyFile)) - names_in("simulation.md") == set()


def test_every_built_in_rule_is_on_a_reference_page():
    rules = set(assess.list_rules()["name"])
    assert rules - names_in("advice.md", "data-limited.md", "simulation.md") == set()


def test_the_diagnostics_page_shows_the_defaults():
    block = re.search(r"```toml\n(.*?)```", PAGES["diagnostics.md"], re.DOTALL)[1]
    shown, defaults = tomllib.loads(block), validated({}).model_dump()
    for table, values in shown.items():
        assert values == {key: defaults[table][key] for key in values}


def test_the_censored_example_gives_the_numbers_in_its_table():
    ignoring = {"data.catch_lower": "catch.csv", "data.catch_upper": "catch.csv"}
    rows = {"catch": "catch (t)", "ssb": "SSB (t)", "fbar": "mean F"}
    lines = PAGES["censored-catch.md"].splitlines()
    for column, overrides in ((3, {}), (4, ignoring)):
        summary = assess.fit("simulated-mackerel", out=False, overrides=overrides).summary
        last = summary.query("year == 2024").set_index("quantity")[["estimate", "low", "high"]]
        for quantity, title in rows.items():
            (cell,) = [line.split("|")[column] for line in lines if line.startswith(f"| {title}")]
            shown = [float(n) for n in re.findall(r"[\d.]+", cell.replace(",", ""))]
            found = list(last.loc[quantity])[: len(shown)]
            assert shown == pytest.approx(found, rel=0.007, abs=0.006)
