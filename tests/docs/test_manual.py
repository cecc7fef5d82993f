"""The manual's examples are run; those that are too slow, or need a user's files, are validated."""

import ast
import inspect
import re
import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import typer.main
from saved_runs import command

import assess
from assess.cli.commands import app
from assess.io.layers import Layers
from assess.rules import registry
from assess.source.overrides import read_override
from assess.source.schema import validated
from assess.source.study_file import read_study

ROOT = Path(__file__).parents[2]
PAGES = {
    p.name: p.read_text("utf-8") for p in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
}
COMMANDS = typer.main.get_command(app).commands


def blocks(language, page):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE)


def commands(page):
    """The words after `assess`, on each line of shell that calls it."""
    lines = "".join(blocks("sh", page)).replace("\\\n", "").replace("&& ", "\n").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("assess ")]


def numbers(text):
    return [float(word.replace(",", "")) for word in re.findall(r"\d[\d,]*\.?\d*", text)]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_rules", dict(registry._rules))


def test_the_first_assessment_runs_and_prints_what_the_page_shows():
    printed = {}
    for words in commands("first-assessment.md"):
        status, printed[words[0]], err = command(*words)
        assert status == 0, (words, err)
    for name, shown in zip(("run", "bridge"), blocks("text", "first-assessment.md"), strict=True):
        lines = printed[name][printed[name].index(shown.splitlines()[0]) :].splitlines()
        ours = "\n".join(lines[: len(shown.splitlines())])
        assert re.findall("[A-Za-z]+", ours) == re.findall("[A-Za-z]+", shown)
        assert numbers(ours) == pytest.approx(numbers(shown), rel=0.005)
    runs = pd.read_csv("comparison/comparison.csv", index_col="run")
    assert runs.loc["stated-catch", "nll"] == runs.loc["cod-results", "nll"]
    assert runs.loc["high-m", "nll"] != runs.loc["cod-results", "nll"]
    methods = {assess.open_results(name).fit["method"] for name in runs.index}
    assert methods == {"laplace"}, "NUTS is too slow for a first example"
    assert pd.read_csv("summary.csv")["year"].max() == 2025


def test_the_python_example_runs():
    names = {}
    for block in blocks("python", "python.md"):
        exec(block, names)
    base, other, advised = names["base"], names["other"], names["advised"]
    assert base.posterior["ofl"].median() == pytest.approx(base.advice["ofl"]["median"])
    assert advised.advice["abc"] == pytest.approx(0.8 * advised.advice["ofl"]["median"])
    assert set(other.table("data/natural_mortality")["natural_mortality"]) == {0.3}


def test_a_decorated_rule_gives_advice_and_stays_a_function():
    names = {"__name__": "notebook"}
    exec(blocks("python", "own-rule.md")[1], names)
    advice = names["halved"].advice
    assert advice["abc"] == pytest.approx(advice["ofl"]["median"] / 2)
    assert advice["steps"][-1]["step"] == "After the cut"
    assert inspect.isfunction(names["halved_when_low"])
    assert assess.list_rules().iloc[-1]["settings"] == {"trigger": 0.5}


def test_the_data_frames_are_read():
    def table(example, name):
        return pd.read_csv(ROOT / "data" / example / f"{name}.csv")

    index = table("simulated-production", "index").set_index(["index", "year"])["value"]
    weights = table("simulated-cod", "stock_weight").rename(columns={"value": "stock_weight"})
    names = {
        "catches": table("simulated-production", "catch"),
        "cpue": index["longline"],
        "trawl": index["survey"],
        "caa": table("simulated-cod", "catch_at_age"),
        "surveys": table("simulated-cod", "surveys"),
        "biology": weights.assign(catch_weight=weights["stock_weight"], maturity=0.5),
    }
    calls = [line.value for line in ast.parse(*blocks("python", "data.md")).body]
    read = [assess.check(eval(ast.unparse(call.args[0]), names)) for call in calls]
    assert [one["model"] for one in read] == ["production", "state-space"]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks("python", page)])
def test_python_examples_use_public_names_and_arguments_that_exist(page):
    for node in ast.walk(ast.parse("\n".join(blocks("python", page)))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("assess"):
            assert node.module in ("assess", "assess.modelling")
        if isinstance(node, ast.Call) and ast.unparse(node.func).count(".") == 1:
            module, name = ast.unparse(node.func).split(".")
            if module == "assess":
                keywords = {keyword.arg: None for keyword in node.keywords}
                inspect.signature(getattr(assess, name)).bind(*node.args, **keywords)


@pytest.mark.parametrize(
    "words", [words for page in PAGES for words in commands(page)], ids=" ".join
)
def test_a_command_has_options_and_keys_that_exist(words):
    name, *arguments = words
    given = COMMANDS[name].make_context(name, arguments).params
    overrides = list(given.get("overrides") or ())
    if name == "mse":
        source = "simulated-rebuilding" if given["file"] == "study.toml" else given["file"]
        assert read_study(source, overrides).settings.operating_models
    elif given.get("source") in set(assess.list_examples()["name"]):
        assert assess.check(given["source"], overrides=overrides)["surveys"]
    else:
        validated(Layers("", tuple(map(read_override, overrides))).merged())


@pytest.mark.parametrize(
    "block",
    [
        pytest.param(block, id=f"{page}-{n}")
        for page in PAGES
        for n, block in enumerate(blocks("toml", page))
        if page != "simulation.md"
    ],
)
def test_a_model_file_has_keys_and_values_that_are_allowed(block):
    values = tomllib.loads(block)
    assert validated(values).model_fields_set == set(values)


def test_the_study_is_read_whole():
    Path("study.toml").write_text("\n".join(blocks("toml", "simulation.md")), "utf-8")
    study = read_study("study.toml").settings
    assert list(study.rules) == ["pstar", "half", "BR"]
    assert {model.fit for model in study.operating_models.values()} == {"cod-results"}


def test_every_command_and_option_is_in_the_manual():
    for name, one in COMMANDS.items():
        assert f"| `{name}" in PAGES["commands.md"]
        for option in (o for p in one.params for o in p.opts if o.startswith("--")):
            assert re.search(rf"{option}\b", PAGES["commands.md"]), option


@pytest.mark.parametrize("page", PAGES)
def test_the_files_that_a_page_names_exist(page):
    named = re.findall(r"\b(?:tests|benchmarks|docs)/[\w./-]*\w", PAGES[page])
    assert [path for path in named if not (ROOT / path).exists()] == []
