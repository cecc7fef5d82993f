"""How often the 95 % intervals of final stock size and of the OFL hold the truth, by family.

python benchmarks/coverage.py [REPLICATES [WORKERS]]
"""

import runpy
import sys
import tempfile
from pathlib import Path

import pandas as pd

import assess
from assess.inference.building import build_model
from assess.inference.fitting import fit_model
from assess.source.loading import load_source

PRODUCTION = Path(__file__).parents[1] / "data" / "simulators" / "simulated_production.py"

CASES = [
    ("simulated-cod", "drawn"),
    ("simulated-mackerel", "kept"),
    ("simulated-horse-mackerel", "kept"),
    ("simulated-production", "kept"),
    ("simulated-flounder", "kept"),
]


def new_production_stocks(replicates: int) -> None:
    """Each has its own history, and is fitted from its two tables with no setting at all."""
    simulate, rows = runpy.run_path(str(PRODUCTION))["main"], []
    for seed in range(1, replicates + 1):
        with tempfile.TemporaryDirectory() as scratch:
            simulate(folder := Path(scratch), seed)
            source = load_source(folder)
            series = pd.read_csv(folder / "truth" / "series.csv")
            fmsy = pd.read_csv(folder / "truth" / "derived.csv", index_col=0).loc["fmsy", "value"]
        fit = fit_model(build_model(source.stock, source.settings))
        if fit.converged:
            biomass = series.query("quantity == 'biomass'")["value"].iloc[-1]
            size = fit.estimates.summary.query("quantity == 'biomass'").iloc[-1]
            ofl = fit.estimates.derived.query("quantity == 'ofl_next_year'").iloc[0]
            rows += [{**size, "truth": biomass}, {**ofl, "truth": fmsy * biomass}]
    print(f"production (new stocks): {replicates - len(rows) // 2} of {replicates} failed")
    for quantity, found in pd.DataFrame(rows).groupby("quantity"):
        coverage = found["truth"].between(found["low"], found["high"]).mean()
        bias = (found["estimate"] / found["truth"]).median() - 1
        print(f"  {quantity:8} coverage {coverage:.1%}, bias {bias:+.1%}", flush=True)


def main(replicates: int = 500, workers: int | None = None) -> None:
    new_production_stocks(replicates)
    for example, states in CASES:
        with tempfile.TemporaryDirectory() as folder:
            results = assess.selftest(
                example,
                out=folder,
                overrides=[f'selftest.states="{states}"'],
                replicates=replicates,
                workers=workers,
            )
        record, table = results.document("selftest"), results.table("selftest")
        print(
            f"{results.fit['model']} ({example}), states {record['states']}: {record['failed']} "
            f"of {replicates} failed, {record['without_ofl']} more gave no OFL"
        )
        for quantity in (results.fit["size"], "ofl"):
            last = table[table["quantity"] == quantity].iloc[-1]
            print(
                f"  {quantity:8} coverage {last['coverage']:.1%} ({last['coverage_mc_error']:.1%})"
                f", bias {last['bias']:+.1%} ({last['bias_mc_error']:.1%})",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
