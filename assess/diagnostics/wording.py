"""Phrases that the verdicts share."""

from collections import Counter
from collections.abc import Sequence


def named(quantity: str) -> str:
    return {"ssb": "SSB", "ofl": "the OFL"}.get(quantity, quantity)


def failure_warnings(what: str, reasons: Sequence[str], total: int) -> list[str]:
    """`what` is a plural, such as "replicates"."""
    if not reasons:
        return []
    commonest = Counter(reasons).most_common(1)[0][0]
    return [f"{len(reasons)} of {total} {what} failed. For example: {commonest}"]
