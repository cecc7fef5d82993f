"""Settings of the separable VPA."""

from assess.settings.section import FamilySettings


class SeparableVpaSettings(FamilySettings):
    pass
