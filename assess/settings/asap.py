"""What an ASAP3 file cannot say of itself."""

from pydantic import Field

from assess.settings.section import SettingsTable


class AsapSettings(SettingsTable):
    first_age: int = Field(default=1, ge=0, le=50, description="The age of its first column.")
    split_fleets: bool = Field(
        default=False, description="Whether each fleet is fitted by itself, and not their sum."
    )
