"""Times us and the peers on the same work, checks that the answers agree, and prints a table.

python benchmarks/side_by_side.py [--only ROWS] [--repeats N] [--share S] [--recorded | --record]

The method is in README.md, beside this file. The exit status is 1 if a run fails or answers differ.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from math import isnan
from pathlib import Path

import peer_runs
from answers import EFFECTIVE_DRAWS, differences
from contests import Contest, Job, contests
from measuring import (
    ASSESS,
    Failed,
    cores,
    in_a_running_python,
    print_header,
    print_row,
    reference,
    timed,
    typical,
    verdict,
    whole_process,
)
from peer_runs import Run, installed_version

NO_JAX = "imports"
COLUMNS = "work", "peer", "s", "CPU s", "MB", "times as fast", "by CPU", "target", "answers"


@dataclass
class Round:
    """One run of everything. Rows share what they can: a first run fills the cache for a repeat."""

    folder: Path
    recorded: bool
    _first: dict[str, Run] = field(default_factory=dict)
    _theirs: dict[str, Run] = field(default_factory=dict)

    def ours(self, contest: Contest) -> Run:
        job, after = contest.job, contest.after
        if after is None:
            return self._first_run(job)
        self._first_run(after)
        if not contest.is_running:
            return self._run(job, after.name)
        out, cache = self._new_folder(), self.folder / after.name
        return Run(in_a_running_python(after.ours[1], job.ours[1], cache, out), job.read(out))

    def _first_run(self, job: Job) -> Run:
        if job.name not in self._first:
            self._first[job.name] = self._run(job, job.name)
        return self._first[job.name]

    def runs(self, peer: str) -> bool:
        return not self.recorded and installed_version(peer) is not None

    def theirs(self, job: Job) -> Run:
        if not self.runs(job.peer):
            return peer_runs.recorded(job.peers_work)
        if job.peers_work not in self._theirs:
            self._theirs[job.peers_work] = peer_runs.measured(
                job.peer, job.theirs, self._new_folder()
            )
        return self._theirs[job.peers_work]

    def _run(self, job: Job, cache: str) -> Run:
        out = self._new_folder()
        return Run(whole_process(job.ours, self.folder / cache, out), job.read(out))

    def _new_folder(self) -> Path:
        self.folder.mkdir(exist_ok=True)
        return Path(tempfile.mkdtemp(dir=self.folder))


def compare(contest: Contest, rounds: Sequence[Round], record: bool) -> bool:
    """Print a row, and return False if a run failed or the answers differ."""
    job = contest.job
    if not rounds[0].runs(job.peer) and not peer_runs.is_recorded(job.peers_work):
        print_row(contest.title, f"{job.peer}, neither run nor recorded", *[""] * 7)
        return True
    try:
        pairs = [(each.ours(contest), each.theirs(job)) for each in rounds]
    except Failed as failure:
        print(failure, file=sys.stderr)
        print_row(contest.title, job.peer, *[""] * 5, verdict(False), failure.reason)
        return False
    found = dict(item for a, b in pairs for item in differences(a.answers, b.answers).items())
    agree = not any(found.values())
    ours, theirs = (
        runs[0]._replace(cost=typical(run.cost for run in runs))
        for runs in zip(*pairs, strict=True)
    )
    if record and installed_version(job.peer):
        peer_runs.record(job.peers_work, job.peer, theirs, machine())

    title, worth = contest.title, 1.0
    if EFFECTIVE_DRAWS in ours.answers:
        own, peers = (run.answers[EFFECTIVE_DRAWS].value for run in (ours, theirs))
        title, worth = f"{title} ({own:.0f} / {peers:.0f} draws)", own / peers
    by_clock = worth * theirs.cost.seconds / ours.cost.seconds
    by_cpu = worth * theirs.cost.cpu_seconds / ours.cost.cpu_seconds
    met = agree and (by_cpu if isnan(by_clock) else by_clock) >= contest.times
    print_row(
        title,
        ", ".join(filter(None, [job.peer, theirs.note])),
        *(f"{number(a)} / {number(b)}" for a, b in zip(ours.cost, theirs.cost, strict=True)),
        number(by_clock),
        number(by_cpu),
        f"{contest.times:g}, {verdict(met)}",
        "; ".join(["agree" if agree else "DIFFER", *found]),
    )
    return agree


def start_without_jax(scratch: Path, repeats: int) -> None:
    for command in (["--help"], ["check", reference("sam/north_sea_cod")]):
        cost = typical(timed([*ASSESS, *command], scratch) for _ in range(repeats))
        listing = subprocess.run(
            [*ASSESS, *command],
            cwd=scratch,
            env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
            capture_output=True,
            text=True,
            check=True,
        ).stderr
        modules = {line.rpartition("|")[2].strip() for line in listing.splitlines()}
        met = "assess" in modules and not modules & {"jax", "jaxlib"}
        target = f"no JAX import, {verdict(met)}"
        print_row(f"`assess {command[0]}`", "", *map(number, cost), "", "", target, "")
    bare = [sys.executable, "-c", "import jax, pandas, scipy.linalg"]
    cost = typical(timed(bare, scratch) for _ in range(repeats))
    print_row("Importing JAX, pandas and SciPy, and no more", "", *map(number, cost), *[""] * 4)


def number(value: float) -> str:
    if isnan(value):
        return "-"
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    return f"{cores()} cores of {processor}, load average {os.getloadavg()[1]:.1f}"


def print_notes(peers: set[str], options: argparse.Namespace) -> None:
    print(f"\nEach pair is ours / the peer's. Times are medians of {options.repeats}.")
    print(f"{machine()}; Python {platform.python_version()}, JAX {version('jax')}.")
    for peer in sorted(peers):
        if options.recorded or not installed_version(peer):
            print(f"{peer} was not run: its figures are recorded, and the verdict is by CPU time.")
        else:
            print(f"{peer} {installed_version(peer)} was run here.")


def parser() -> argparse.ArgumentParser:
    found = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = found.add_argument
    add("--only", default="", metavar="ROWS", help="names or their starts: first-cod,edit")
    add("--repeats", type=int, default=1, metavar="N", help="runs of each side")
    add("--share", type=float, default=1, help="of the peers' long work to run; it is then scaled")
    add = found.add_mutually_exclusive_group().add_argument
    add("--recorded", action="store_true", help="run no peer, and use its recorded figures")
    add("--record", action="store_true", help="save the peers' figures in peers/recorded.json")
    return found


def main() -> int:
    options = parser().parse_args()
    if options.repeats < 1 or not 0 < options.share <= 1:
        parser().error("--repeats must be at least 1, and --share above 0 and at most 1.")
    wanted = tuple(options.only.split(","))
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        every = list(contests(scratch, options.share))
        names = [*(contest.name for contest in every), NO_JAX]
        for start in wanted:
            if not any(name.startswith(start) for name in names):
                parser().error(f"No row starts with '{start}'. The rows: {', '.join(names)}.")
        chosen = [contest for contest in every if contest.name.startswith(wanted)]
        rounds = [Round(scratch / str(i), options.recorded) for i in range(options.repeats)]
        print_header(*COLUMNS)
        sound = [compare(contest, rounds, options.record) for contest in chosen]
        if NO_JAX.startswith(wanted):
            start_without_jax(scratch, options.repeats)
    print_notes({contest.job.peer for contest in chosen}, options)
    return 0 if all(sound) else 1


if __name__ == "__main__":
    sys.exit(main())
