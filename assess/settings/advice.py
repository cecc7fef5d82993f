"""Settings of the projection and the catch advice."""

from assess.settings.section import Section


class AdviceSettings(Section):
    year: int | None = None
