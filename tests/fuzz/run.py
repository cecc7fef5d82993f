"""Fuzz one reader with atheris, which is not among the test dependencies.

    pip install atheris
    python tests/fuzz/run.py asap -max_total_time=120

Without arguments it lists the cases. An input that fails is saved in the working folder, and is
run again by giving its name in the place of the options.
"""

import sys
import tempfile
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))

import pandas  # noqa: F401  (imported first, so that it is not instrumented)

with atheris.instrument_imports(include=["assess"]):
    from fuzz.samples import CASES, Sample

WORDS = ["NA", "-1", "1e308", "1e-320", "9999", "2001", "10+", "year", "age", "Total", "$", "#'@"]


def main():
    if len(sys.argv) < 2 or sys.argv[1] not in CASES:
        sys.exit(f"Choose from {', '.join(CASES)}.")
    with tempfile.TemporaryDirectory() as scratch:
        sample = Sample(sys.argv[1], Path(scratch, "cod"))
        corpus, words = Path(scratch, "corpus"), Path(scratch, "words")
        corpus.mkdir()
        (corpus / "valid").write_bytes(sample.valid)
        words.write_text("".join(f'"{word}"\n' for word in WORDS))
        given = sys.argv[2:]
        inputs = [] if any(not word.startswith("-") for word in given) else [str(corpus)]
        options = ["-timeout=20", "-max_len=2000", "-len_control=0", f"-dict={words}"]
        atheris.Setup([sys.argv[0], *options, *given, *inputs], sample.load_or_refuse)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
