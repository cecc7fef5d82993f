"""A saved `reference_points.json`, as settings of ICES's advice rule."""

import json
from pathlib import Path
from typing import Any

from assess.errors import SettingError
from assess.io.text import Reading
from assess.io.tracking import track
from assess.settings.advice import AdviceSettings
from assess.settings.ices_points import ICES_POINTS, SAVED_POINTS

_KEY = "advice.reference_points"


def with_saved_points(advice: AdviceSettings, home: Path, reading: Reading) -> AdviceSettings:
    """The values are copied in, so that saved results hold them and need the file no more."""
    if advice.reference_points is None:
        return advice
    if advice.rule not in ("ices-msy", AdviceSettings().rule):
        raise SettingError(_KEY, f'only the rule "ices-msy" takes these, and not {advice.rule!r}.')
    places = home / advice.reference_points, Path(advice.reference_points)
    for place in places:
        track(place)
    path = next((place for place in places if place.is_file()), None)
    if path is None:
        raise SettingError(_KEY, f"there is no file {places[0]}. `assess refpoints` writes one.")
    try:
        saved = json.loads("\n".join(reading.lines(path)))
        found = {key: float(saved[key]) for key in SAVED_POINTS if saved.get(key) is not None}
        is_failed = saved.get("converged") is False
    except (ValueError, TypeError, AttributeError):
        found = {}
    if not {"blim", "msy_btrigger"} <= found.keys():
        raise SettingError(_KEY, f"{path} is not a file that `assess refpoints` wrote.")
    if is_failed:
        raise SettingError(_KEY, f"{path} comes from a failed fit. Mend the fit first.")
    if "fmsy" not in found and "fmsy" not in advice.rule_settings and advice.fmsy is None:
        raise SettingError(
            _KEY, f"{path} has no FMSY. See its report for why, or state advice.fmsy."
        )
    settings: dict[str, Any] = dict(advice.rule_settings)
    basis, stated = dict(advice.reference_basis), []
    for key, value in found.items():
        setting = SAVED_POINTS[key]
        name = ICES_POINTS[setting]
        if setting in settings or getattr(advice, setting, None) is not None:
            stated.append(name)
        else:
            settings[setting] = value
            basis.setdefault(name, str(saved.get("basis", {}).get(key, f"From {path.name}.")))
    text = f"The reference points are those of {path.name}"
    reading.assume(f"{text}, but {', '.join(stated)} as stated." if stated else f"{text}.", _KEY)
    changes = {"rule": "ices-msy", "rule_settings": settings, "reference_basis": basis}
    return advice.model_copy(update=changes | {"reference_points": None})
