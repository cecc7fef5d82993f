"""Settings of the sampler."""

from pydantic import Field

from assess.limits import MAX_CHAINS, MAX_DRAWS
from assess.settings.section import SettingsTable


class NutsSettings(SettingsTable):
    chains: int = Field(default=4, ge=2, le=MAX_CHAINS)
    warmup: int = Field(
        default=150, ge=40, le=MAX_DRAWS, description="Draws of each chain that tune it."
    )
    min_draws: int = Field(
        default=300, ge=25, le=MAX_DRAWS, description="The fewest kept of each chain."
    )
    max_draws: int = Field(
        default=5000, ge=25, le=MAX_DRAWS, description="The most, which overrules all."
    )
    target_accept: float = Field(
        default=0.85, ge=0.5, lt=1, description="Raise it for smaller steps and fewer divergences."
    )
