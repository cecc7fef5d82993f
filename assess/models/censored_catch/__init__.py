"""A state-space catch-at-age model whose total catch is known only to lie between bounds."""

from assess.models.censored_catch.settings import CensoredCatchSettings
from assess.models.family import Family

FAMILY = Family(
    "censored-catch",
    CensoredCatchSettings,
    needs=(
        *("catch_at_age", "catch_lower", "catch_weight", "stock_weight", "january_weight"),
        *("maturity", "natural_mortality", "surveys"),
    ),
    example="simulated-mackerel",
    # At a bound the curvature leaps, so the optimum's own makes the stock's scale seem too sure.
    advice_method="nuts",
)
