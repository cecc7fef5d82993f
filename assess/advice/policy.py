"""The advice's settings and its rule, brought to agree."""

from dataclasses import dataclass, replace
from typing import Any, Self

from assess.advice.rule import Rule
from assess.settings.advice import AdviceSettings

_OF_ONE_YEAR = "interim_catch", "interim_f", "last_advice", "last_tac", "base_year", "rebuilding"
_YEAR_RANGES = (
    "reference_recruitment_years",
    "recruitment_years",
    "average_years",
    "selectivity_years",
)


@dataclass(frozen=True)
class Policy:
    """Make one with `of`. An agreed Fmsy or Blim is then one value, whichever key gave it."""

    settings: AdviceSettings
    rule: Rule

    @classmethod
    def of(cls, settings: AdviceSettings, rule: Rule) -> Self:
        for key, value in rule.agreed.items():
            if getattr(settings, key) not in (None, value):
                raise rule.bad(key, f"advice.{key} gives another value. Keep one of the two.")
        changes: dict[str, Any] = dict(rule.agreed)
        if settings.rho_adjust is None and not rule.corrects_bias:
            changes["rho_adjust"] = "never"
        if settings.shrink_recruits is None and not (
            rule.corrects_bias and settings.recruitment == "resample"
        ):
            changes["shrink_recruits"] = 0
        settings = settings.model_copy(update=changes)
        return cls(settings, rule.with_agreed(settings))

    @property
    def needs_rho(self) -> bool:
        return self.settings.rho_adjust != "never" or self.rule.needs_peel_errors

    @property
    def asks_for_rho(self) -> bool:
        """A simulation runs peels only where the user has chosen an adjustment."""
        return self.settings.rho_adjust not in (None, "never")

    def changed(self, **settings: Any) -> Self:
        return replace(self, settings=self.settings.model_copy(update=settings))

    def in_year_of(self, other: Self) -> Self:
        """With the other's advice year, and all that it says of single years."""
        keys = "year", *_OF_ONE_YEAR
        return self.changed(**{key: getattr(other.settings, key) for key in keys})

    def as_of(self, year: int, last_data: int) -> Self:
        """For another year's advice, of which today's interim catch and last advice say nothing.

        A range of years that ends after `last_data` is cut there or, if it is short, moved back.
        """
        changes: dict[str, Any] = dict.fromkeys(_OF_ONE_YEAR)
        for key in _YEAR_RANGES:
            if isinstance(years := getattr(self.settings, key), tuple) and years[1] > last_data:
                first, last = years
                is_long = first <= last_data - 2
                changes[key] = first if is_long else first - (last - last_data), last_data
        return self.changed(year=year, **changes)
