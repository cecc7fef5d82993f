"""How often the 95 % intervals of final stock size and of the OFL hold the truth, by family.

python benchmarks/coverage.py [REPLICATES [WORKERS]]
"""

import sys
import tempfile

import assess

CASES = [
    ("simulated-cod", "drawn"),
    ("simulated-mackerel", "kept"),
    ("simulated-horse-mackerel", "kept"),
    ("simulated-production", "kept"),
]


def main(replicates: int = 500, workers: int | None = None) -> None:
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
