"""The state-space catch-at-age model of Nielsen and Berg (2014), as SAM computes it."""

from assess.models.state_space.sam.family import StateSpaceFamily
from assess.models.state_space.settings import StateSpaceSettings

FAMILY = StateSpaceFamily(
    "state-space",
    StateSpaceSettings,
    needs=(
        *("catch_at_age", "catch_weight", "stock_weight"),
        *("maturity", "natural_mortality", "surveys"),
    ),
    accepts=("catch_fleets", "tags", "observation_matrices", "sam_config"),
    default_for=("numbers at age",),
    example="simulated-cod",
)
