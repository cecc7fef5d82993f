"""Printing. Text is never read as markup, and suits any console's encoding."""

import io
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.table import Table
from rich.text import Text

BAD_INPUT = 2
FAILED_FIT = 3

_LOG_EVERY = 15.0  # seconds
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_WIDE = 10_000
"""A table is laid out for this width, since on a narrow console Rich would cut digits."""


def tolerate_any_encoding() -> None:
    """A name that the console cannot show must not cost the user a run."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def say(text: str = "", style: str = "") -> None:
    Console(soft_wrap=True).print(_text(text, style))


def complain(label: str, text: str, style: str = "bold red") -> None:
    message = Text.assemble((f"{label}: ", style), _text(text))
    Console(stderr=True, soft_wrap=True).print(message)


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> None:
    """Aligned columns that are never cut short, less empty ones. `align` has < or > for each."""
    table, rows = Table(box=None, header_style="dim", padding=(0, 0, 0, 2)), list(rows)
    shown = [i for i in range(len(header)) if any(row[i] != "" for row in rows)]
    for i in shown:
        table.add_column(_text(header[i]), justify="left" if align[i] == "<" else "right")
    for row in rows:
        table.add_row(*(_text(row[i]) for i in shown))
    Console(width=_WIDE, height=1).print(table)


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
                count = f" {done} of {total}" if step in logged else ""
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
                    count = f"{done}/{total}" if total > 1 else ""
                    bar.update(tasks[step], completed=done, total=total, count=count)

            yield show


def _text(text: str, style: str = "") -> Text:
    return Text(_CONTROL.sub(" ", text), style)
