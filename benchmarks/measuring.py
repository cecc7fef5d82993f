"""What the benchmarks share: timing a whole process, and printing a ratio against a target."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

PROJECT = Path(__file__).resolve().parents[1]
REFERENCE = PROJECT.parent / "shared" / "reference"


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    """Peak resident memory of the largest process."""


def whole_process(arguments: Sequence[str | Path], cache_dir: str | Path) -> Cost:
    """The cost of `assess ARGUMENTS`, from start to exit. Its results are thrown away."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "assess", *map(str, arguments)]
        command += ["--quiet", "--out", str(Path(scratch) / "results")]
        environment = os.environ | {"ASSESS_CACHE_DIR": str(cache_dir)}
        start = time.perf_counter()
        process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, _megabytes(usage.ru_maxrss))


def peak_megabytes() -> float:
    """Of this process."""
    import resource

    return _megabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def show(what: str, measured: float, target: float, unit: str) -> None:
    """Print a cost as a share of the most that it should be."""
    verdict = "met" if measured <= target else "MISSED"
    print(f"{what:58} {measured:8.2f} {unit:6} {measured / target:5.2f} of {target:.4g}  {verdict}")


def reference(path: str) -> Path:
    if not (REFERENCE / path).exists():
        sys.exit(f"This benchmark needs the reference data in {REFERENCE}.")
    return REFERENCE / path


def _megabytes(resident: int) -> float:
    return resident / (2**20 if sys.platform == "darwin" else 2**10)
