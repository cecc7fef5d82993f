"""The cost of the bridge of North Sea cod, against that of its assessment.

    python benchmarks/bridge.py

Each command runs twice on a new cache of its own: it compiles only the first time.
"""

import tempfile

from measuring import reference, show, whole_process

MOST_TIMES, MOST_MEGABYTES = 3, 1000


def main() -> None:
    cod = reference("sam/north_sea_cod")
    with tempfile.TemporaryDirectory() as of_run, tempfile.TemporaryDirectory() as of_bridge:
        for state in ("first run", "cached"):
            run = whole_process(["run", cod], of_run)
            bridge = whole_process(["bridge", cod], of_bridge)
            show(f"bridge / run, {state}: time", bridge.seconds / run.seconds, MOST_TIMES, "times")
            ratio = bridge.cpu_seconds / run.cpu_seconds
            show(f"bridge / run, {state}: CPU time", ratio, MOST_TIMES, "times")
            show(f"bridge, {state}: memory", bridge.megabytes, MOST_MEGABYTES, "MB")


if __name__ == "__main__":
    main()
