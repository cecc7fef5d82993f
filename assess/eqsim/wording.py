"""What is told with the reference points: their names and basis, assumptions and warnings."""

from collections.abc import Iterator, Mapping

import numpy as np

from assess.errors import Assumption
from assess.settings.eqsim import EqsimSettings
from assess.settings.ices_points import ICES_POINTS, SAVED_POINTS

LABELS = {
    **{key: ICES_POINTS[setting] for key, setting in SAVED_POINTS.items()},
    "fmsy_unconstrained": "FMSY before the cap",
    "fp05_without_rule": "Fp.05 without the rule",
    "b5": "B5",
    "msy_landings": "MSY landings",
    "ssb_at_fmsy": "SSB at FMSY",
}
CANDIDATES = {
    "bloss": ("Bloss", "The lowest SSB. For type 5: no sign of impaired recruitment."),
    "breakpoint": ("Breakpoint", "Of the segmented curve. For type 2: impaired at low SSB."),
    "large year class": (
        "Lowest with a large year class",
        "Large means in the highest tenth. For type 1: occasional huge year classes.",
    ),
    "highest": ("Highest SSB", "Perhaps for type 3: recruitment rises throughout."),
}


def basis(settings: EqsimSettings, found: Mapping[str, float], sigma: float) -> dict[str, str]:
    what = f"median {settings.maximise}"
    fmsy, upper = f"The F of the highest {what}", f"The highest F with 95 % of the highest {what}"
    blim = {"bloss": "Bloss, the lowest SSB.", "breakpoint": "The segmented curve's breakpoint."}
    btrigger = "Stated."
    if isinstance(settings.msy_btrigger, str):
        is_bpa = found["msy_btrigger"] == found["bpa"]
        btrigger = "Bpa." if is_bpa else "B5, but at most the 5th percentile of the latest SSB."
    is_capped = found["fmsy"] < found["fmsy_unconstrained"]
    return {
        "fmsy": "Capped at Fp.05." if is_capped else f"{fmsy}.",
        "f_lower": f"The lowest F with 95 % of the {what} at FMSY.",
        "f_upper": "Capped at Fp.05." if found["f_upper"] == found["fp05"] else f"{upper}.",
        "fpa": "Fp.05: under the advice rule, SSB is above Blim in 95 % of years.",
        "flim": "SSB is above Blim in 50 % of years, with the curve that breaks at Blim.",
        "blim": blim.get(str(settings.blim), "Stated."),
        "bpa": "Stated." if settings.bpa else f"Blim × exp(1.645 × {sigma:.3g}).",
        "msy_btrigger": btrigger,
        "fmsy_unconstrained": f"{fmsy}.",
        "fp05_without_rule": "At a constant F, SSB is above Blim in 95 % of years.",
        "b5": "The 5th percentile of SSB at FMSY before the cap, without advice error.",
        "msy_landings": "The median at FMSY before the cap.",
        "ssb_at_fmsy": "The median at FMSY before the cap.",
    }


def assumptions(settings: EqsimSettings, year: int, sigma: float) -> Iterator[Assumption]:
    text = f"EqSim's stock-recruit curves are: {', '.join(settings.curves)}."
    yield Assumption(text, "eqsim.curves")
    for what in ("biology", "selectivity"):
        first, last = getattr(settings, f"{what}_years")
        yield Assumption(f"EqSim's {what} is that of {first}-{last}.", f"eqsim.{what}_years")
    text = (
        f"The error of the advice has Fcv {settings.fcv:g}, Fphi {settings.fphi:g} and SSBcv "
        f"{settings.ssbcv:g}."
    )
    yield Assumption(text, "eqsim.fcv, eqsim.fphi, eqsim.ssbcv")
    if settings.bpa is None:
        own = f"{sigma:.3g} in {year}" if np.isfinite(sigma) else "unknown"
        text = (
            f"Bpa rests on the standard error of log SSB, which is {own}, or on "
            f"{settings.minimum_sigma:g} if that is larger."
        )
        yield Assumption(text, "eqsim.minimum_sigma")


def warnings(found: Mapping[str, float]) -> Iterator[str]:
    if np.isnan(found["fp05"]):
        yield (
            "Even without fishing, SSB is below Blim in over 5 % of years. So no F is "
            "precautionary, and there is no Fpa and no FMSY. Check Blim [eqsim.blim]."
        )
    elif np.isnan(found["flim"]):
        yield "Flim is absent: even without fishing, SSB is below Blim in most years of run C."
    if beyond := [label for name, label in LABELS.items() if found[name] == np.inf]:
        yield (
            f"These lie beyond the highest F that was tried, and are absent: {', '.join(beyond)}. "
            "Raise that F [eqsim.f_max]."
        )
