"""Settings of the surplus-production models."""

from assess.settings.section import FamilySettings


class ProductionSettings(FamilySettings):
    pass
