"""ICES's reference points of North Sea cod, once the fit is done: CPU time and memory.

python benchmarks/refpoints.py

Each figure is of a whole process, with its report and an empty cache for EqSim's own programs.
"""

import shutil
import tempfile
from pathlib import Path

from measuring import ASSESS, Cost, reference, show, timed

MSY_SECONDS = 18 + 3 * 124
"""The R package msy 0.1.19, as recorded: 1000 bootstrap fits, and three runs of 41 targets."""
MOST_MEGABYTES = 1000
NOISE = 1.02
"""The peak memory of one and the same command differs by about this factor."""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def cost(*words: str | Path) -> Cost:
            return timed([*ASSESS, *words, "-q"], folder, {"ASSESS_CACHE_DIR": f"{folder}/cache"})

        def refpoints(replicates: int) -> Cost:
            shutil.rmtree(folder / "cache")
            shutil.copytree(folder / "cache-of-fit", folder / "cache")
            keys = ["--set", "eqsim.blim=117000", "--set", f"eqsim.replicates={replicates}"]
            return cost("refpoints", "fit", "--out", str(replicates), *keys)

        cost("fit", reference("sam/north_sea_cod"), "--out", "fit")
        shutil.copytree(folder / "cache", folder / "cache-of-fit")
        usual = refpoints(1000)
        show(
            "1000 replicates, 200 years, steps of 0.01",
            usual.cpu_seconds,
            MSY_SECONDS / 20,
            "CPU s",
        )
        show("its peak memory", usual.megabytes, MOST_MEGABYTES, "MB")
        show(
            "that of 10,000 replicates", refpoints(10_000).megabytes, NOISE * usual.megabytes, "MB"
        )


if __name__ == "__main__":
    main()
