"""Timing a peer's script from `peers/`, or recalling what it cost when it was last recorded."""

import json
import shutil
import subprocess
from datetime import date
from functools import cache
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import answers
import pandas as pd
from answers import Answer, Answers
from measuring import Arguments, Cost, cores, timed

SCRIPTS = Path(__file__).resolve().parent / "peers"
RECORD = SCRIPTS / "recorded.json"
PACKAGES = {"SAM": "stockassessment", "CCAM": "CCAM", "SPiCT": "spict", "JAGS": "rjags"}


class Run(NamedTuple):
    cost: Cost
    answers: Answers
    note: str = ""
    """How the cost was come by, unless it was simply measured."""


@cache
def installed_version(peer: str) -> str | None:
    if not shutil.which("Rscript"):
        return None
    version = "rjags::jags.version()" if peer == "JAGS" else f"packageVersion('{PACKAGES[peer]}')"
    done = subprocess.run(["Rscript", "-e", f"cat(format({version}))"], capture_output=True)
    return None if done.returncode else done.stdout.decode()


def measured(peer: str, arguments: Arguments, out: Path) -> Run:
    cost = timed(["Rscript", f"{peer.lower()}.R", str(cores()), out, *arguments], SCRIPTS)
    if not (out / "scaled.csv").exists():
        return Run(cost, answers.of_peer(out))
    # The parts ran on one core. The whole is taken to spread over all cores with no overhead.
    parts = pd.read_csv(out / "scaled.csv")
    whole = cost._replace(
        seconds=cost.seconds + parts["seconds"] @ (parts["times"] / cores() - 1),
        cpu_seconds=cost.cpu_seconds + parts["cpu_seconds"] @ (parts["times"] - 1),
    )
    return Run(whole, answers.of_peer(out), f"scaled from 1/{parts['times'].max():.4g}")


def is_recorded(job: str) -> bool:
    return job in _record()


def recorded(job: str) -> Run:
    """Without its time by the clock, which says little on other cores."""
    entry = _record()[job]
    return Run(
        Cost(nan, entry["cpu_seconds"], entry["megabytes"]),
        {name: Answer(*numbers) for name, numbers in entry["answers"].items()},
        ", ".join(filter(None, ["recorded", entry["note"]])),
    )


def record(job: str, peer: str, run: Run, machine: str) -> None:
    entry = {
        "peer": f"{peer} {installed_version(peer)}",
        "method": f"side_by_side.py --record on {date.today()}: {machine}",
        "note": run.note,
        "cpu_seconds": round(run.cost.cpu_seconds, 1),
        "megabytes": round(run.cost.megabytes),
        "answers": {name: [float(f"{x:.10g}") for x in a[:2]] for name, a in run.answers.items()},
    }
    lines = [f'"{name}": {json.dumps(e)}' for name, e in sorted((_record() | {job: entry}).items())]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _record() -> dict[str, Any]:
    return json.loads(RECORD.read_text())
