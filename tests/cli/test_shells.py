"""Arguments as cmd and PowerShell pass them on, and commands that they can read back."""

import shlex
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from assess import InputError
from assess.cli.windows import expanded
from assess.io.paths import as_typed
from assess.source.overrides import read_override


def test_wildcards_are_expanded_in_order_but_brackets_and_settings_are_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("cod [new]/B", "cod [new]/a", "cod n/c", "name=x"):
        Path(name).mkdir(parents=True)
    settings = ["--set", "name=*", '--set=name="a b"', "--out", "100%PATH%$HOME"]
    found = [str(Path("cod [new]", name)) for name in "aB"]
    given = ["compare", str(Path("cod [new]", "*")), "no?", *settings]
    assert expanded(given) == ["compare", *found, "no?", *settings]


def test_a_tilde_is_the_home_folder_only_before_a_slash():
    home, other = expanded(["~/cod", "~cod"])
    assert (Path(home), other) == (Path.home() / "cod", "~cod")


def test_a_backslash_that_escaped_the_closing_quote_is_mended_or_named():
    assert expanded(["run", '.\\torsk øst"']) == ["run", ".\\torsk øst"]
    with pytest.raises(InputError, match=r'Write "\.\\torsk øst", with no backslash'):
        expanded(["run", '.\\torsk øst" --out x'])


@pytest.mark.parametrize(
    "argument", ["data.natural_mortality=[0.3,0.2]", "state_space.fleets.IBTS Q3.variance=[1,2]"]
)
def test_the_single_quotes_that_cmd_leaves_on_a_setting_are_ignored(argument):
    assert read_override(f"'{argument}'").values == read_override(argument).values


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        ("data.natural_mortality=0.3", "data.natural_mortality=0.3"),
        ("torsk-øst/model.toml", "torsk-øst/model.toml"),
        ("C:\\torsk øst", '"C:\\torsk øst"'),
        ("cod\\", '"cod\\\\"'),
        ("advice.catch_options=[1,2]", '"advice.catch_options=[1,2]"'),
        ("Ola's cod & ling", '"Ola\'s cod & ling"'),
        ("@cod", '"@cod"'),
    ],
)
def test_a_word_is_quoted_as_cmd_takes_it(word, typed):
    assert as_typed(word) == typed


@given(st.text("aø \\\"'$`#*", max_size=6))
@example("a\\\\")
def test_a_recorded_word_is_read_back_as_one(word):
    (read,) = shlex.split(as_typed(word))
    assert read == word or "\\\\" in word  # as in \\server\share, which is for Windows alone
