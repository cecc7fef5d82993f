"""What can be checked by reading the manual. test_pages.py runs it."""

import ast
import re

import pytest
import typer.main

import assess
from assess import modelling
from assess.cli.commands import app
from docs import manual

COMMANDS = typer.main.get_command(app).commands
TEXTS = {
    path.name: path.read_text("utf-8")
    for path in [*sorted(manual.ROOT.glob("*.md")), *manual.PAGES.values()]
}
# Inside double quotes, cmd still expands %, PowerShell $ and `, and sh $, ` and \.
PORTABLE = re.compile(r'(?:(?:[\w./:=@+-]+|"[^"$%`\\!]+")(?: |$))+')


def lines(page):
    shell = [block for block in manual.blocks(page) if block.language == "sh"]
    return [line for block in shell for line in block.code.splitlines()]


@pytest.mark.parametrize("page", manual.PAGES)
def test_commands_mean_the_same_in_cmd_powershell_and_sh_and_their_options_exist(page):
    for line in lines(page):
        assert PORTABLE.fullmatch(line), line
        if (words := manual.arguments(line)) and not words[0].startswith("-"):
            COMMANDS[words[0]].make_context(words[0], words[1:])


@pytest.mark.parametrize("page", manual.PAGES)
def test_python_examples_import_only_public_modules(page):
    code = "\n".join(block.code for block in manual.blocks(page) if block.language == "python")
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("assess"):
            assert node.module in ("assess", "assess.modelling")


def test_every_command_and_option_is_in_the_manual():
    for name, one in COMMANDS.items():
        assert f"| `{name}" in TEXTS["commands.md"]
        for option in (o for p in one.params for o in p.opts if o.startswith("--")):
            assert re.search(rf"{option}\b", TEXTS["commands.md"]), option


@pytest.mark.parametrize("page", TEXTS)
def test_the_files_that_a_page_names_exist(page):
    named = re.findall(r"(?<![/\w])(?:tests|benchmarks|docs)/[\w./-]*\w", TEXTS[page])
    assert [path for path in named if not (manual.ROOT / path).exists()] == []


def test_the_api_reference_has_every_public_name():
    public = [
        f"{module.__name__}.{name}" for module in (assess, modelling) for name in module.__all__
    ]
    assert sorted(re.findall(r"^::: (.*)", TEXTS["api.md"], re.M)) == sorted(public)


def test_the_script_draws_every_figure_that_is_kept():
    drawn = {picture for page in manual.PAGES for _, picture in manual.figures(page)}
    assert drawn == set(manual.ROOT.glob("docs/figures/*"))
