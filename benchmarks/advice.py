"""The cost of advice from draws that are already made.

python benchmarks/advice.py SOURCE [DRAWS]

Each rule is timed in a process with an empty cache, and then in one with that cache. The exit
status is 1 if the second takes more than 2 CPU seconds for any rule.
"""

import os
import subprocess
import sys
import tempfile
import time

RULES: dict[str, dict[str, float]] = {"pstar": {}, "north-pacific-tier-3": {}}
MOST_CPU_SECONDS = 2.0


def measure(source_name: str, n_draws: int, rule: str) -> None:
    from assess.advice import Policy, advise
    from assess.inference.building import build_model
    from assess.inference.draws import laplace_draws
    from assess.inference.fitting import fit_model
    from assess.rules import make_rule
    from assess.source.loading import load_source

    source = load_source(source_name)
    draws = laplace_draws(fit_model(build_model(source.stock, source.settings)), n_draws, 1)
    wall, cpu = time.perf_counter(), time.process_time()
    advise(draws, Policy.of(source.settings.advice, make_rule(rule, RULES[rule])), 1)
    print(time.perf_counter() - wall, time.process_time() - cpu)


def main(source: str, n_draws: str = "10000") -> int:
    print(f"{int(n_draws):,} draws\n{'rule':22}{'cache':7}{'wall s':>8}{'CPU s':>8}")
    missed = False
    for rule in RULES:
        with tempfile.TemporaryDirectory() as cache:
            for state in ("empty", "warm"):
                printed = subprocess.check_output(
                    [sys.executable, __file__, "--measure", source, n_draws, rule],
                    env=os.environ | {"ASSESS_CACHE_DIR": cache},
                    text=True,
                )
                wall, cpu = map(float, printed.split())
                print(f"{rule:22}{state:7}{wall:8.2f}{cpu:8.2f}")
                missed |= state == "warm" and cpu > MOST_CPU_SECONDS
    return int(missed)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--measure", source, n_draws, rule]:
            measure(source, int(n_draws), rule)
        case [_] | [_, _]:
            sys.exit(main(*sys.argv[1:]))
        case _:
            sys.exit(__doc__)
