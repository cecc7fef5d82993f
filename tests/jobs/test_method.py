"""Which method draws, by the family, the command and what a folder remembers."""

import shutil

import pytest

import assess
from assess.jobs.method import chosen_method
from assess.results.contents import ADVICE, Contents, Section
from assess.results.folder import read_contents
from assess.source.model_file import ModelFile

CENSORED = ModelFile(model="censored-catch")


def saved(command, method="laplace", model="censored-catch", format_version=2):
    fit = Section(depends={"method": method})
    fit.add_document("fit", {"model": model, "format_version": format_version})
    advice = {ADVICE: Section()} if command.startswith(("run", "advise")) else {}
    return Contents({"fit": fit, **advice}, [f"assess {command}"])


@pytest.mark.parametrize(
    ("earlier", "command", "method"),
    [
        (Contents(), "run", "nuts"),
        (Contents(), "advise", "nuts"),
        (Contents(), "fit", "laplace"),
        (Contents(), "diagnose", "laplace"),
        (saved("fit stock"), "advise", "nuts"),
        (saved("fit 'a --method b'"), "advise", "nuts"),
        (saved("fit stock"), "retro", "laplace"),
        (saved("fit stock --method laplace"), "advise", "laplace"),
        (saved("run stock", "nuts"), "diagnose", "nuts"),
        (saved("fit stock", format_version=1), "advise", "laplace"),
        (saved("advise stock"), "run", "laplace"),
        (saved("run stock", model="state-space"), "advise", "nuts"),
    ],
)
def test_a_censored_catch_is_drawn_by_nuts_unless_the_results_have_a_method(
    earlier, command, method
):
    assert chosen_method(command, {}, earlier, CENSORED) == method
    for given in ("laplace", "nuts"):
        assert chosen_method(command, {"method": given}, earlier, CENSORED) == given


def test_other_families_draw_by_laplace():
    assert chosen_method("run", {}, Contents(), ModelFile()) == "laplace"


def test_a_folder_remembers_a_method_that_was_asked_for(tmp_path):
    plain = assess.fit("simulated-mackerel", out=tmp_path / "plain")
    asked = assess.fit(shutil.copytree(plain.folder, tmp_path / "asked"), method="laplace")
    assert plain.fit["method"] == asked.fit["method"] == "laplace"
    methods = [
        chosen_method("advise", {}, read_contents(r.folder), CENSORED) for r in (plain, asked)
    ]
    assert methods == ["nuts", "laplace"]
