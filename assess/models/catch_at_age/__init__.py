"""Statistical catch at age, as ASAP 3 computes it (Legault and Restrepo 1998)."""

from assess.models.catch_at_age.family import CatchAtAgeFamily
from assess.models.catch_at_age.settings import CatchAtAgeSettings

FAMILY = CatchAtAgeFamily(
    "catch-at-age",
    CatchAtAgeSettings,
    needs=(
        *("catch_at_age", "catch_weight", "stock_weight", "january_weight"),
        *("maturity", "natural_mortality", "surveys"),
    ),
    accepts=("compositions",),
    default_for=("compositions",),
    example="simulated-flounder",
)
