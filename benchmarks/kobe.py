"""What a Kobe matrix of 20 catches by 15 years, on 4000 draws, adds to a repeat run.

python benchmarks/kobe.py
"""

import tempfile

from measuring import reference, show, whole_process

STOCKS = {"sam/north_sea_cod": 5000, "production/swordfish": 1000}


def main() -> None:
    for stock, step in STOCKS.items():
        run = ["run", reference(stock)]
        catches = [step * n for n in range(1, 21)]
        with_matrix = [*run, "--set", f"advice.kobe_matrix={{catches={catches}, years=15}}"]
        with tempfile.TemporaryDirectory() as cache:
            whole_process(run, cache)
            plain, more = whole_process(run, cache), whole_process(with_matrix, cache)
        show(f"{stock}: time added, over a repeat run's", more.seconds / plain.seconds - 1, 0.5, "")
        show(f"{stock}: peak memory", more.megabytes, 1000, "MB")


if __name__ == "__main__":
    main()
