"""The separable VPA: a separable window joined to a backward VPA, with eggs and fecundity."""

from assess.models.family import Family
from assess.models.separable_vpa.settings import SeparableVpaSettings

FAMILY = Family(
    "separable-vpa",
    SeparableVpaSettings,
    needs=("catch_at_age", "stock_weight", "maturity", "natural_mortality", "surveys"),
    example="simulated-horse-mackerel",
)
