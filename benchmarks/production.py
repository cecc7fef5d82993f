"""The SPiCT form against the R package, on the three stocks of Polacheck et al. (1993)."""

import json
import tempfile
import time

from measuring import PROJECT, reference, show, whole_process

from assess.inference.fitting import fit_model
from assess.io.source import load_source
from assess.models.registry import build_model

STOCKS = "albacore", "hake", "lobster"


def seconds_fitting(model_file: str) -> float:
    """CPU seconds from the files to the standard errors, without starting Python."""
    start = time.process_time()
    source = load_source(model_file)
    fit = fit_model(build_model(source.stock, source.settings))
    assert fit.converged
    return time.process_time() - start


def main() -> None:
    for stock in STOCKS:
        expected = reference(f"production/{stock}/expected/spict/fit.json")
        target = json.loads(expected.read_text())["cpu_seconds"] / 3
        model_file = str(PROJECT / "tests" / "reference" / f"{stock}_spict.toml")
        with tempfile.TemporaryDirectory() as cache:
            runs = [whole_process(["fit", model_file], cache) for _ in range(4)]
        repeat = min(run.cpu_seconds for run in runs[1:])
        show(f"{stock}: repeat `assess fit`, whole process (best of 3)", repeat, target, "CPU s")
        alone = min(seconds_fitting(model_file) for _ in range(3))
        show(f"{stock}: the same in a running Python (best of 3)", alone, target, "CPU s")
        show(f"{stock}: peak memory", max(run.megabytes for run in runs), 1000, "MB")


if __name__ == "__main__":
    main()
