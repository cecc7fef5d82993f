"""NUTS: the cost of North Sea cod, and effective draws a second against JAGS."""

import json
import os
import tempfile
import time

import pandas as pd
from measuring import PROJECT, reference, show, whole_process

JAGS_TIMES = 20


def against_jags(stock: str, fit_name: str) -> None:
    """CPU time of the fit, the warm-up and 40,000 draws, with the programs in the cache."""
    from assess.inference.fitting import fit_model
    from assess.inference.nuts.sampling import sample_posterior
    from assess.io.source import load_source
    from assess.models.registry import build_model
    from assess.settings.nuts import NutsSettings

    expected = reference(f"production/{stock}/expected/{fit_name}")
    seconds = json.loads((expected / "fit.json").read_text())["cpu_seconds"]
    jags = pd.read_csv(expected / "posterior.csv")["ess_bulk"].min() / seconds
    source = load_source(PROJECT / "tests" / "reference" / f"{stock}_{fit_name}.toml")
    for draws in (25, 10_000):
        start = time.process_time()
        fit = fit_model(build_model(source.stock, source.settings))
        settings = NutsSettings(warmup=500, min_draws=draws, max_draws=draws)
        ours = sample_posterior(fit, settings, seed=1).min_ess_bulk / (time.process_time() - start)
    print(f"{fit_name}: {ours:.0f} effective draws a CPU second, {ours / jags:.0f} times JAGS's")
    show(f"{fit_name}: 1000 effective draws", 1000 / ours, 1000 / jags / JAGS_TIMES, "CPU s")


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cod = whole_process(["fit", reference("sam/north_sea_cod"), "--method", "nuts"], cache)
        show("North Sea cod to the stopping rule, empty cache", cod.cpu_seconds, 150, "CPU s")
        show("Peak memory", cod.megabytes, 2000, "MB")
        os.environ["ASSESS_CACHE_DIR"] = cache
        against_jags("albacore", "meyer_millar")
        against_jags("swordfish", "jabba")


if __name__ == "__main__":
    main()
