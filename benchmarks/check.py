"""`assess check` of North Sea cod against a bare import of pandas, which it cannot avoid."""

import subprocess
import sys

from measuring import ASSESS, PROJECT, reference, show, timed, typical, verdict

REPEATS = 7
ALLOWANCE = 0.7
"""Seconds."""


def main() -> None:
    arguments = ["check", reference("sam/north_sea_cod")]
    commands = [sys.executable, "-c", "import pandas"], [*ASSESS, *arguments]
    # This first run also fills the caches of the disk and of Python's byte code.
    traced = [sys.executable, "-X", "importtime", "-m", "assess", *arguments]
    log = subprocess.run(traced, cwd=PROJECT, capture_output=True, text=True, check=True).stderr
    modules = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    # In turns, so that a slow spell of the machine falls on both.
    turns = [[timed(command, PROJECT) for command in commands] for _ in range(REPEATS)]
    bare, check = map(typical, zip(*turns, strict=True))
    print(f"import pandas: {bare.seconds:.2f} s; assess check: {check.seconds:.2f} s")
    show("assess check, beyond importing pandas", check.seconds - bare.seconds, ALLOWANCE, "s")
    show("the same in CPU time", check.cpu_seconds - bare.cpu_seconds, ALLOWANCE, "s")
    print(f"JAX is not imported: {verdict('jax' not in modules)}")


if __name__ == "__main__":
    main()
