"""The largest inputs that are accepted. Each is checked before anything of that size is made."""

from assess.errors import InputError

MAX_BYTES = 50_000_000
"""Of one file."""
MAX_UNPACKED_BYTES = 200_000_000
"""Of a workbook, which is a zip archive."""
MAX_CELLS = 2_000_000
"""Of one table, and of all fleets' years by ages together."""
MAX_YEARS = 2000
MAX_AGE = 200
MAX_FLEETS = 200
MAX_DRAWS = 100_000
"""From the fit, of one chain, or of a data-limited method."""
MAX_CHAINS = 64
MAX_PEELS = 50
MAX_REPLICATES = 100_000
"""Of a self-test or a jitter."""
MAX_SIMULATIONS = 1_000_000
"""Of a closed loop, or runs of a stock reduction."""


def check_size(n_years: int, n_ages: int, n_fleets: int, place: object) -> None:
    for n, limit, what in [
        (n_years, MAX_YEARS, "years"),
        (n_ages, MAX_AGE + 1, "ages"),
        (n_fleets, MAX_FLEETS, "fleets and indices"),
        (n_years * n_ages * n_fleets, MAX_CELLS, "years times ages times fleets"),
    ]:
        if n > limit:
            raise InputError(
                f"{place}: the data have {n:,} {what}, and the limit is {limit:,}. "
                "Check the labels, or use part of the data."
            )


def check_cells(n: int, place: object) -> None:
    if n > MAX_CELLS:
        raise InputError(
            f"{place}: the table spans more than {MAX_CELLS:,} cells, the limit. "
            "Check its labels, or use part of it."
        )
