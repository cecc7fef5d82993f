"""The names of ICES's reference points."""

ICES_POINTS = {
    "fmsy": "FMSY",
    "f_lower": "FMSY lower",
    "f_upper": "FMSY upper",
    "fpa": "Fpa",
    "flim": "Flim",
    "blim": "Blim",
    "bpa": "Bpa",
    "btrigger": "MSY Btrigger",
}
"""ICES's name of each reference point, by the setting of its advice rule."""
SAVED_POINTS = {"msy_btrigger" if key == "btrigger" else key: key for key in ICES_POINTS}
"""Those settings, by their keys in `reference_points.json`."""
