"""Runs of the bundled examples, made once for all the tests that read them."""

import contextlib
import io
from functools import cache
from pathlib import Path
from typing import NamedTuple

from assess.cli import main
from assess.source.saving import source_files


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def command(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Outcome(status, out.getvalue(), err.getvalue())


@cache
def run_example(name, base):
    """The folder must not be changed: work on a copy."""
    folder = base / f"{name}-results"
    return folder, command("run", name, "--out", folder, "--peels", 2, "--set", "draws=500")


def write_source(source, folder):
    for name, content in source_files(source).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def snapshot(folder):
    """Everything in a folder, hidden or empty too."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in Path(folder).rglob("*")
    }
