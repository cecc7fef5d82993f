"""Bringing a stored model file up to the present format."""

from typing import Any

_SAVED_HEADING = "# The settings as they were used"


def migrate(values: dict[str, Any], first_line: str) -> None:
    """Only a file saved with results is changed: it must run again as it ran then."""
    if first_line.startswith(_SAVED_HEADING) and values.get("format_version") == 1:
        _state_no_blim(values.get("advice"))
        values["format_version"] = 2


def _state_no_blim(advice: Any) -> None:
    """In format 1, ICES's rule ran without a Blim."""
    if isinstance(advice, dict) and advice.get("rule") == "ices-msy" and "blim" not in advice:
        settings = advice.get("rule_settings")
        if isinstance(settings, dict):
            settings.setdefault("blim", "none")
