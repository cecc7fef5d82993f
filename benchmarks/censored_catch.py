"""The fit of Canadian mackerel against CCAM: a first run, compiling included, and a repeat."""

import json
import tempfile

from measuring import PROJECT, reference, show, whole_process

FIT = "fit", PROJECT / "tests" / "reference" / "canadian_mackerel.toml"
MOST_MEGABYTES = 1000


def main() -> None:
    peer = json.loads(reference("canadian_mackerel/expected/base/fit.json").read_text())
    seconds = peer["cpu_seconds"]
    with tempfile.TemporaryDirectory() as cache:
        first, repeat = whole_process(FIT, cache), whole_process(FIT, cache)
        bare = whole_process([*FIT, "--set", "censored_catch.restarts=0"], cache)
    show("first run", first.cpu_seconds, seconds, "CPU s")
    show("first run, by the clock", first.seconds, seconds, "s")
    show("repeat run", repeat.cpu_seconds, seconds / 3, "CPU s")
    show(
        "repeat run without restarts, of which CCAM makes none",
        bare.cpu_seconds,
        seconds / 3,
        "CPU s",
    )
    show("peak memory", max(first.megabytes, repeat.megabytes), MOST_MEGABYTES, "MB")


if __name__ == "__main__":
    main()
