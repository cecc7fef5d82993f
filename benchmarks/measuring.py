"""What the benchmarks share: timing a whole process, and printing costs against targets."""

import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

import meter

PROJECT = Path(__file__).resolve().parents[1]
REFERENCE = PROJECT.parent / "shared" / "reference"
ASSESS = sys.executable, "-m", "assess"

Arguments = Sequence[str | Path]


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    """Of the process and all that it starts."""
    megabytes: float
    """Peak resident memory of the largest process."""


class Failed(SystemExit):
    """A command's exit status was not 0. Unless this is caught, it ends the benchmark."""

    def __init__(self, command: Arguments, status: int, errors: str) -> None:
        super().__init__(f"{' '.join(map(str, command))} failed:\n{errors}")
        last_line = errors.strip().rpartition("\n")[2]
        self.reason = f"exit status {status}: {last_line[:160]}"


def timed(command: Arguments, folder: Path, variables: Mapping[str, str] | None = None) -> Cost:
    """The cost of a command that runs in `folder`, from start to exit."""
    with tempfile.TemporaryDirectory() as scratch:
        record = Path(scratch, "cost.json")
        done = subprocess.run(
            [sys.executable, meter.__file__, record, *command],
            cwd=folder,
            env={**os.environ, **(variables or {})},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        if done.returncode:
            raise Failed(command, done.returncode, done.stderr)
        return Cost(*json.loads(record.read_text()))


def whole_process(arguments: Arguments, cache_dir: str | Path, out: Path | None = None) -> Cost:
    """The cost of `assess ARGUMENTS`, run outside the checkout. Its results are kept in `out`."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [*ASSESS, *arguments, "--quiet", "--out", out or "results"]
        return timed(command, Path(scratch), {"ASSESS_CACHE_DIR": str(cache_dir)})


def in_a_running_python(before: str | Path, source: str | Path, cache_dir: Path, out: Path) -> Cost:
    """The cost of `assess.retro(source)`, in a Python that has run it on `before`."""
    with tempfile.TemporaryDirectory() as scratch:
        record, script = Path(scratch, "cost.json"), Path(__file__).with_name("running.py")
        command = [sys.executable, script, record, before, source, out]
        timed(command, Path(scratch), {"ASSESS_CACHE_DIR": str(cache_dir)})
        return Cost(*json.loads(record.read_text()))


def typical(costs: Iterable[Cost]) -> Cost:
    """The median times and the largest memory."""
    seconds, cpu_seconds, megabytes = zip(*costs, strict=True)
    return Cost(median(seconds), median(cpu_seconds), max(megabytes))


def cores() -> int:
    """Those that this process and its children may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def peak_megabytes() -> float:
    """Of this process."""
    return meter.megabytes(resource.getrusage(resource.RUSAGE_SELF))


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def show(what: str, measured: float, target: float, unit: str) -> None:
    """Print a cost as a share of the most that it should be."""
    share = f"{measured / target:5.2f} of {target:.4g}"
    print(f"{what:58} {measured:8.2f} {unit:6} {share}  {verdict(measured <= target)}")


def print_header(*columns: str) -> None:
    """Start a Markdown table."""
    print_row(*columns)
    print("|---" * len(columns) + "|")


def print_row(*cells: object) -> None:
    print("|", " | ".join(str(cell).replace("|", "/") for cell in cells), "|", flush=True)


def reference(path: str) -> Path:
    if not (REFERENCE / path).exists():
        sys.exit(f"This benchmark needs the reference data in {REFERENCE}.")
    return REFERENCE / path
