"""No mutation of a valid file, in any format, gives a traceback."""

import re

import pytest
from fuzz.samples import CASES, Sample
from hypothesis import given, settings
from hypothesis import strategies as st

WORDS = [
    *(b"", b"NA", b"-1", b"0", b"1", b"3+", b"0.5", b"1,5", b"1e308", b"1e-320", b"inf", b"1999"),
    *(b"9999", b"99999999999999999999", b"year", b"age", b"Total", b'"', b"#", b"$", b"[", b"="),
    *(b"\n", b",", b";", b" ", b"\t", b"\0", b"\xff\xfe", b"\xc2\xb2", b"../x", b"<script>"),
]
EDITS = st.tuples(
    st.sampled_from(["word", "word", "word", "drop", "repeat", "swap", "cut"]),
    st.integers(0, 10_000),
    st.sampled_from(WORDS) | st.binary(max_size=3),
)


def mutated(content, edits):
    for kind, at, word in edits:
        parts = re.split(rb"([\s,;]+)", content) if kind == "word" else content.splitlines(True)
        i = at % len(parts) if parts else 0
        line = parts[i : i + 1]
        changes = {"word": [word], "drop": [], "repeat": line * 2, "swap": [], "cut": []}
        rest = {"cut": [b"".join(line)[: at % 7]], "swap": parts[i + 1 :] + line}
        content = b"".join(parts[:i] + changes[kind] + rest.get(kind, parts[i + 1 :]))
    return content


@pytest.mark.parametrize("case", CASES)
def test_a_mutated_file_is_read_or_refused(case, tmp_path):
    sample = Sample(case, tmp_path / "cod")
    assert sample.load(sample.valid)["years"][0] <= 2001

    @settings(max_examples=12)
    @given(st.lists(EDITS, min_size=1, max_size=3))
    def check(edits):
        sample.load_or_refuse(mutated(sample.valid, edits))

    check()
