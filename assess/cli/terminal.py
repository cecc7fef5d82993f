"""Printing. Text is never read as markup, and suits any console's encoding."""

import codecs
import io
import re
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

BAD_INPUT = 2
FAILED_FIT = 3

_LOG_EVERY = 15.0  # seconds
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


_SPELLED = {"σ": "sigma", "…": "...", "≤": "<=", "≥": ">=", "×": "x"}


def tolerate_any_encoding() -> None:
    """A name that the console cannot show must not cost the user a run."""
    codecs.register_error("assess.spelled", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="assess.spelled")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SPELLED.get(letter, bare or "?"), error.start + 1


def say(text: str = "", style: str = "") -> None:
    Console(soft_wrap=True).print(_text(text, style))


def complain(label: str, text: str, style: str = "bold red") -> None:
    message = Text.assemble((f"{label}: ", style), _text(text))
    Console(stderr=True, soft_wrap=True).print(message)


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> None:
    """Aligned columns that are never cut short. `align` has < or > for each."""
    lines = [header, *rows]
    widths = [max(cell_len(line[i]) for line in lines) for i in range(len(header))]
    for line in lines:
        cells = []
        for cell, width, side in zip(line, widths, align, strict=True):
            padding = " " * (width - cell_len(cell))
            cells.append(cell + padding if side == "<" else padding + cell)
        say("  " + "  ".join(cells).rstrip(), "dim" if line is header else "")


@contextmanager
def progress_display(quiet: bool) -> Iterator[Callable[[str, int, int], None] | None]:
    """A bar on a terminal; in a log, one line for each step and, now and then, its count."""
    console = Console(stderr=True)
    if quiet:
        yield None
    elif not console.is_terminal:
        logged: dict[str, float] = {}

        def log(step: str, done: int, total: int) -> None:
            now = time.monotonic()
            if step not in logged or (total > 1 and now > logged[step] + _LOG_EVERY):
                count = f" {done} of {total}" * (step in logged)
                logged[step] = now
                console.print(f"{step}...{count}", highlight=False)

        yield log
    else:
        from rich.progress import BarColumn, Progress, TimeElapsedColumn

        columns = "{task.description}", BarColumn(), "{task.fields[count]}", TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True) as bar:
            tasks = {}

            def show(step: str, done: int, total: int) -> None:
                if step not in tasks:
                    tasks[step] = bar.add_task(step, total=None, count="")
                if done or total > 1:
                    count = f"{done}/{total}" * (total > 1)
                    bar.update(tasks[step], completed=done, total=total, count=count)

            yield show


def _text(text: str, style: str = "") -> Text:
    return Text(_CONTROL.sub(" ", text), style)
