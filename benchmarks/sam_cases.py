"""Every reference fit of SAM's, from the command line: its nll, its cost on a repeat run, memory.

python benchmarks/sam_cases.py [PART OF A NAME...]

A variant with starting values is also fitted without them; values that are fixed stay. SAM's
seconds are those in each `fit.json`: the fit and its standard errors in a running R, on another
machine. Ours are the whole process. The exit status is 1 if a fit fails or has another nll.
"""

import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from measuring import Failed, print_header, print_row, reference, verdict, whole_process

TOLERANCE = 1e-4
MOST_MEGABYTES = 2000
EXPECTED = {"fit.json", "parameters.csv", "summary.csv"}


class Case(NamedTuple):
    name: str
    layers: tuple[Path, ...]
    """Folders of input files, each laid over the one before."""
    expected: Path
    keeps_starts: bool = True

    def lay_out(self, folder: Path) -> None:
        folder.mkdir()
        for file in (file for layer in self.layers for file in layer.iterdir()):
            if file.is_file() and file.name not in EXPECTED:
                shutil.copyfile(file, folder / file.name)
        if not self.keeps_starts:
            start = folder / "start.csv"
            header, *rows = start.read_text().splitlines()
            start.unlink()
            if fixed := [row for row in rows if row.endswith(",1")]:
                start.write_text("\n".join([header, *fixed, ""]))


def cases() -> Iterator[Case]:
    for expected in sorted(reference("sam").glob("*/expected")):
        stock = expected.parent
        yield Case(stock.name, (stock,), expected)
        for variant in sorted(stock.glob("variants/*")):
            case = Case(f"{stock.name}/{variant.name}", (stock, variant), variant)
            yield case
            if (variant / "start.csv").exists():
                yield case._replace(name=f"{case.name}, no starts", keeps_starts=False)


def run(case: Case, cache: str) -> tuple[bool, bool, bool]:
    """Print a row, and return whether the nll, the time and the memory meet their targets."""
    sam = json.loads((case.expected / "fit.json").read_text())
    with tempfile.TemporaryDirectory() as scratch:
        stock, out = Path(scratch, "stock"), Path(scratch, "results")
        case.lay_out(stock)
        try:
            first = whole_process(["fit", stock], cache)
            repeat = whole_process(["fit", stock], cache, out)
        except Failed as failure:
            print_row(case.name, "", "", sam["cpu_seconds"], "", "", failure.reason)
            return False, False, False
        difference = json.loads((out / "fit.json").read_text())["nll"] - sam["nll"]
    megabytes = max(first.megabytes, repeat.megabytes)
    met = {
        "nll": abs(difference) <= TOLERANCE,
        "time": repeat.cpu_seconds <= sam["cpu_seconds"],
        "memory": megabytes <= MOST_MEGABYTES,
    }
    missed = ", ".join(name for name in met if not met[name])
    print_row(
        case.name,
        f"{difference:+.1e}",
        f"{repeat.cpu_seconds:.2f}",
        sam["cpu_seconds"],
        f"{sam['cpu_seconds'] / repeat.cpu_seconds:.2f}",
        f"{megabytes:.0f}",
        f"{verdict(not missed)} {missed}".strip(),
    )
    return met["nll"], met["time"], met["memory"]


def main(parts: list[str]) -> int:
    chosen = [case for case in cases() if any(part in case.name for part in parts or [""])]
    if not chosen:
        sys.exit(f"No such case. The cases: {'; '.join(case.name for case in cases())}.")
    print_header("case", "nll less SAM's", "CPU s", "SAM's", "times as fast", "MB", "targets")
    with tempfile.TemporaryDirectory() as cache:
        nll, time, memory = map(sum, zip(*(run(case, cache) for case in chosen), strict=True))
    print(
        f"\nOf {len(chosen)} cases, {nll} match SAM's nll within {TOLERANCE:g}, {time} are no "
        f"slower on a repeat run, and {memory} need at most {MOST_MEGABYTES} MB."
    )
    return 0 if nll == len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
