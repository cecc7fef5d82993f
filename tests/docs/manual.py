"""Follow a page of the manual as its reader would. CONTRIBUTING.md gives the conventions."""

import contextlib
import io
import re
import runpy
import shlex
import sys
import tempfile
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import matplotlib as mpl
import tomlkit
from matplotlib import pyplot
from saved_runs import command

from assess.rules import registry

ROOT = Path(__file__).resolve().parents[2]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}

_BLOCK = re.compile(
    r"(?P<notes>(?:^<!-- [^\n]* -->\n+)*)^```(?P<language>\w*)\n(?P<code>.*?)^```$", re.M | re.S
)
_FIGURE = re.compile(r"^<!-- figure: (\S+) -->\n+!\[[^\]]*\]\((\S+)\)", re.M)
_NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_NOTES = {"file", "try", "status", "quicker", "not run"}


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    code: str
    notes: dict[str, str]
    file: str | None
    """The file that the reader puts it in."""
    adds: bool


@dataclass
class Followed:
    """What the commands printed, and the names that the Python left."""

    printed: str = ""
    names: dict = field(default_factory=lambda: {"__name__": "notebook"})


def blocks(page):
    text, end = PAGES[page].read_text("utf-8"), 0
    for match in _BLOCK.finditer(text):
        paragraph = text[end : match.start()].strip().rpartition("\n\n")[2]
        sentence = re.split(r"\.\s", paragraph)[-1]
        end = match.end()
        line = text.count("\n", 0, match.start("code"))
        notes = dict(re.findall(r"<!-- ([a-z ]+): (.*) -->", match["notes"]))
        assert set(notes) <= _NOTES, f"{page}, line {line}"
        named = re.search(r"\b(add|save)\b.*`([^`\s]+\.\w+)`:$", sentence, re.I | re.S)
        file, adds = notes.get("file"), False
        if named and "try" not in notes:
            file, adds = file or named[2], named[1].lower() == "add"
        yield Block(f"{page}, line {line}", match["language"], match["code"], notes, file, adds)


def figures(page):
    """For each figure, the file that the page's commands write and the picture made from it."""
    found = _FIGURE.findall(PAGES[page].read_text("utf-8"))
    return [(source, PAGES[page].parent / picture) for source, picture in found]


def arguments(line):
    """The words after `assess`, or None if the line starts another program."""
    call = re.fullmatch(r"(?:python -m )?assess (.*)", line)
    return shlex.split(call[1]) if call else None


def follow(page, quickly=True, log=lambda text: None):
    """Run the page's blocks in turn, in the working folder."""
    followed, last = Followed(), ""
    with _own_session():
        for block in blocks(page):
            if "not run" in block.notes:
                continue
            if block.file:
                _write(block)
            elif block.language == "toml":
                assert "try" in block.notes, f"{block.place}: name its file, or a command to try"
                log(_try(block))
            elif block.language == "text":
                assert shows(block.code, last), f"{block.place} is not what was printed:\n{last}"
            elif block.language in ("sh", "python"):
                if block.language == "sh":
                    last = _run_commands(block, quickly)
                else:
                    last = _printed_by(
                        exec, compile(block.code, block.place, "exec"), followed.names
                    )
                followed.printed += last
                log(block.code + last)
    for source, _ in figures(page):
        assert Path(source).is_file(), f"{page} does not write its figure, {source}"
    return followed


def shows(shown, printed):
    """Whether the parts between lines of dots were printed in that order, however spaced."""
    words, start = _words(printed), 0
    for part in map(_words, re.split(r"^\s*\.\.\.$", shown, flags=re.M)):
        places = range(start, len(words) - len(part) + 1)
        found = next((n for n in places if all(map(_same, part, words[n:]))), None)
        if found is None:
            return False
        start = found + len(part)
    return True


def _words(text):
    return re.findall(rf"{_NUMBER}|[^\W\d]+|\S", text.replace("\\", "/"))


def _same(shown, printed):
    if shown == printed:
        return True
    if not (re.fullmatch(_NUMBER, shown) and re.fullmatch(_NUMBER, printed)):
        return False
    if re.fullmatch(r"\d{4}", shown):  # a year
        return False
    ours, theirs = (float(number.replace(",", "")) for number in (shown, printed))
    # Another machine may round the last decimal the other way.
    decimals = re.search(r"\.(\d+)$", shown)
    last_place = 1.01 * 10.0 ** -len(decimals[1]) if decimals else 0
    return abs(ours - theirs) <= max(0.005 * abs(ours), last_place)


@contextlib.contextmanager
def _own_session():
    """The page imports the files that it saved, and leaves no rule or module to the next page."""
    mpl.use("agg")
    with (
        mock.patch.object(registry, "_rules", dict(registry._rules)),
        mock.patch.object(sys, "path", [str(Path.cwd()), *sys.path]),
    ):
        try:
            yield
        finally:
            pyplot.close("all")
            for path in Path.cwd().glob("*.py"):
                sys.modules.pop(path.stem, None)


def _write(block):
    path = Path(block.file)
    path.parent.mkdir(parents=True, exist_ok=True)
    earlier = path.read_text("utf-8") + "\n" if block.adds else ""
    path.write_text(earlier + block.code, "utf-8")


def _run_commands(block, quickly):
    printed = ""
    quicker = shlex.split(block.notes.get("quicker", "")) if quickly else []
    for line in block.code.splitlines():
        if words := arguments(line):
            printed += _assess(block, *words, *quicker)
        elif script := re.fullmatch(r"python (\w+\.py)", line):
            printed += _printed_by(runpy.run_path, script[1], None, "__main__")
    return printed


def _try(block):
    name, example, *options = shlex.split(block.notes["try"])
    folder = Path(tempfile.mkdtemp(dir=Path.cwd()), "stock")
    assert command("examples", example, "--out", folder).status == 0, block.place
    (file,) = folder.glob("*.toml")
    values = _merged(tomllib.loads(file.read_text("utf-8")), tomllib.loads(block.code))
    file.write_text(tomlkit.dumps(values), "utf-8")
    out = [] if name == "check" else ["--out", folder.parent / "results"]
    return _assess(block, name, file, *out, *options)


def _merged(under, over):
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    return under | {key: _merged(under.get(key), value) for key, value in over.items()}


def _assess(block, *words):
    status, out, err = command(*words)
    assert status == int(block.notes.get("status", 0)), f"{block.place}: {words}\n{out}{err}"
    return out + err


def _printed_by(function, *given):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        function(*given)
    return out.getvalue()
