"""Settings of the censored catch-at-age model."""

from assess.settings.section import FamilySettings


class CensoredCatchSettings(FamilySettings):
    pass
