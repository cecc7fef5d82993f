"""Where a stock's data are."""

from assess.settings.section import Section


class DataSettings(Section):
    folder: str | None = None
