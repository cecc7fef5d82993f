"""The names that the released manual shows. One goes only with an upgrade step in CHANGELOG.md."""

import inspect
import shutil
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import typer.main
from advice.made_up import AT_AGE, YEARS, stock_of

import assess
from assess import modelling
from assess.cli.commands import app
from assess.results.contents import to_json

RESULTS = Path(__file__).parents[1] / "fixtures" / "format-1" / "results"
FITTING = "source, *, out=None, overrides=(), seed=None, method=None, model=None, progress=None"
SHARED = "workers=None, scheduler=None"
STUDY = "overrides=(), seed=None, progress=None"
FUNCTIONS = {
    "run": f"{FITTING}, {SHARED}, peels=None, rule=None, force=False, diagnose=False",
    "fit": FITTING,
    "retro": f"{FITTING}, peels=None",
    "diagnose": f"{FITTING}, {SHARED}, only=None, peels=None, replicates=None, rule=None",
    "selftest": f"{FITTING}, {SHARED}, replicates=None, truth=None",
    "advise": f"{FITTING}, rule=None, force=False",
    "refpoints": f"{FITTING}, force=False",
    "limited": f"source, *, out=None, {STUDY}, rules=None, reduction=False",
    "hindsight": f"sources, *, out='hindsight-results', {STUDY}, rules=None, targets=None",
    "simulate": f"file, *, out=None, {STUDY}, {SHARED}, simulations=None, rules=(), model=None",
    "train": "file, *, out, overrides=(), progress=None",
    "bridge": f"old, new=None, *, out=None, {STUDY}, method=None, rule=None, model=None",
    "ensemble": f"members, *, out='ensemble-results', {STUDY}, weights='equal', rule=None",
    "compare": "results, *, out='comparison'",
    "write_report": "results, *, out=None, overrides=()",
    "export_sag": "results, *, out=None, overrides=(), force=False",
    "export_docx": "results, *, out, overrides=(), force=False",
    "export_xlsx": "results, *, out, overrides=(), force=False",
    "open_results": "folder",
    "load": "source, *, overrides=()",
    "check": "source, *, out=None, overrides=()",
    "export_ices": "results, *, out=None, force=False",
    "export_sam": "source, *, out, overrides=()",
    "init": "folder, *, force=False",
    "copy_example": "name, *, out",
    "list_examples": "",
    "list_rules": "",
}
CLASSES = {
    "Assumption": "text key",
    "Comparison": "folder runs series notes",
    "InputError": "",
    "Inputs": "settings tables",
    "Results": "about advice assumptions converged diagnostics document files fit parameters "
    "posterior summary table to_arviz warnings projection retro diagnose sample advise "
    "log_density plot save",
}
MODELLING = {
    **dict.fromkeys(["Beta", "Censored", "HeavyTailed", "MultivariateNormal", "joined"], ""),
    **dict.fromkeys(["Dirichlet", "DirichletMultinomial", "LogisticNormal", "Multinomial"], ""),
    "AdviceSettings": "",
    "Block": "name kind fleet scale label",
    "Key": "",
    "KeyedParameters": "add",
    "NegativeBinomial": "",
    "RandomEffects": "process observe series derived at_age penalty",
    "Decision": "catch steps details",
    "Direct": "observe series derived at_age penalty",
    "Known": "year catches tacs indices index_names ofl biomass b_bmsy points stock catch_at_age "
    "mean_lengths inputs cvs n_draws seed years_in_use",
    "Model": "stock equations years parameters observations data states size population",
    "Normal": "mean sd",
    "Observations": "from_tables",
    "Parameter": "name start scale role about fixed prior",
    "Population": "year last_catch_year last_f max_f n_noise catch biomass advance "
    "reference_points f_for_catch",
    "Prior": "mean sd",
    "ReferencePoints": "fmsy bmsy msy unfished",
    "Sample": "parameters states series derived at_age",
    "StateSpace": "lag initial process observe series derived at_age penalty",
    "Step": "label catch",
    "Stock": "name years catch_years ages surveys table by_year",
    "age_structured": "",
    "check_model": "",
    "rule": "",
}
FIT_FLAGS = "out set model seed method quiet"
FLAGS = {
    "run": f"{FIT_FLAGS} peels rule force diagnose workers scheduler watch",
    "fit": FIT_FLAGS,
    "retro": f"{FIT_FLAGS} peels",
    "diagnose": f"{FIT_FLAGS} only peels replicates rule workers scheduler",
    "selftest": f"{FIT_FLAGS} replicates truth workers scheduler",
    "advise": f"{FIT_FLAGS} rule force",
    "refpoints": f"{FIT_FLAGS} force",
    "limited": "out set model seed quiet rules reduction",
    "hindsight": "out set model seed quiet rules targets",
    "mse": "out set model seed quiet simulations rule workers scheduler",
    "train": "out set model quiet",
    "bridge": "out set model seed method rule quiet",
    "compare": "out quiet",
    "ensemble": "out weights set model seed rule quiet",
    "report": "out set quiet",
    "check": "out set model json quiet",
    "export": "format out set model force",
    "init": "force",
    "examples": "out",
    "rules": "",
}


def members(kind):
    declared = [field.name for field in fields(kind)] if is_dataclass(kind) else []
    return {name for name in (*dir(kind), *declared) if not name.startswith("_")}


def test_the_public_names_stay():
    assert set(assess.__all__) == {*FUNCTIONS, *CLASSES}
    assert set(modelling.__all__) >= set(MODELLING)
    assert members(assess.Results) == set(CLASSES["Results"].split())
    for module, pinned in ((assess, CLASSES), (modelling, MODELLING)):
        for name, listed in pinned.items():
            assert members(getattr(module, name)) >= set(listed.split()), name


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_its_signature_and_is_typed_and_documented(name):
    function = getattr(assess, name)
    ours = inspect.signature(function).parameters
    pinned = inspect.signature(eval(f"lambda {FUNCTIONS[name]}: None")).parameters
    assert {key: p.replace(annotation=p.empty) for key, p in ours.items()} == dict(pinned)
    assert all(f"\n{name}\n    " in function.__doc__ for name in ours)
    assert function.__doc__ and set(function.__annotations__) == {*ours, "return"}


def test_the_commands_keep_their_flags():
    flags = {
        name: {o[2:] for p in command.params for o in p.opts if o.startswith("--")}
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert flags == {name: set(listed.split()) for name, listed in FLAGS.items()}


def test_listings_are_data_frames():
    assert list(assess.list_examples()) == ["name", "title", "model", "simulated"]
    assert assess.list_rules().set_index("name").loc["pstar", "settings"]["pstar"] == 0.4


def test_a_notebook_shows_the_advice_its_marks_and_a_users_text_as_text():
    results, markup = assess.open_results(RESULTS), "<script>alert(1)</script>"
    section = results._contents.sections["fit"]
    failed = {"name": markup, "converged": False, "faults": [markup]}
    section.files["fit.json"] = to_json(results.fit | failed)
    section.warnings.append(markup)
    section.assumptions.append(assess.Assumption(markup))
    for shown in (repr(results), results._repr_html_()):
        assert f"{results.advice['abc']:,.0f}" in shown
        assert "SIMULATED DATA" in shown and "FAILED FIT" in shown
    assert "<script" not in shown and shown.count("&lt;script&gt;") == 4


def test_a_notebook_shows_a_comparison_with_its_names_as_text(tmp_path):
    other = shutil.copytree(RESULTS, tmp_path / "R&D")
    comparison = assess.compare([RESULTS, other], out=tmp_path / "out")
    assert ">R&amp;D</th>" in comparison._repr_html_() and "R&D" in repr(comparison)


def test_a_users_age_model_gets_the_catch_equation():
    n, f = (np.tile(AT_AGE[key], (2, len(YEARS), 1)) for key in ("numbers", "selectivity"))
    model = SimpleNamespace(stock=stock_of(), years=YEARS, last_catch_year=YEARS[-1])
    stock = modelling.age_structured(
        model, modelling.AdviceSettings(), [], n=n, f=0.3 * f, fbar_ages=(3, 5)
    )
    f, z = 0.2 * AT_AGE["selectivity"], 0.2 * AT_AGE["selectivity"] + AT_AGE["m"]
    caught = AT_AGE["numbers"] * f / z * (1 - np.exp(-z)) @ AT_AGE["catch_weight"]
    assert np.allclose(stock.catch(np.full(2, 0.2)), caught)
