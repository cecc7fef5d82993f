"""The advice in a few rows and sentences, the same in the terminal and on the first page.

Stored advice may lack the keys that later formats added.
"""

from typing import Any

from assess.rounding import interval, number

Entry = dict[str, Any]

_WITHIN = "within the model"


def title(advice: Entry) -> str:
    text = f"Advice for {advice['year']}"
    return f"{text}, FORCED FROM A FAILED FIT" if advice["forced"] else text


def status_rows(advice: Entry) -> list[list[str]]:
    """The stock against its reference points: name, median and interval."""
    status, points = advice["status"], advice["reference_points"]
    if "btrigger" in points:
        size, ratio, keys = "SSB/MSY Btrigger", "b_btrigger", ["fmsy", "btrigger"]
    else:
        size, ratio, keys = "B/Bmsy", "b_bmsy", ["fmsy", "bmsy"]
    if "btrigger" in points and has_limit(advice):
        keys.append("limit")
    rows = []
    adjusted = advice.get("rho_adjustment", {}).get("status")
    for name, key in (
        (f"{size} in {status['year']}", ratio),
        (f"F/Fmsy in {status['f_year']}", "f_fmsy"),
    ):
        rows.append(_row(name, status[key]))
        if adjusted:
            rows.append(_row("  adjusted for rho", adjusted[key]))
    return rows + [_row(points[key]["label"], points[key]) for key in keys]


def catch_rows(advice: Entry) -> list[list[str]]:
    """From the OFL, step by step, to the ABC."""
    ofl, spread = advice["ofl"], advice.get("ofl_spread", {})
    if spread.get("sigma"):
        rows = [_row("OFL", ofl | spread), [f"  {_WITHIN}", "", interval(ofl["low"], ofl["high"])]]
    else:
        rows = [_row(f"OFL ({_WITHIN})", ofl)]
    if len(steps := advice["steps"][1:]) > 1:
        rows += [[f"  {step['step']}", number(step["catch"]), ""] for step in steps]
    rows.append([f"ABC ({advice['rule']})", number(advice["abc"]), ""])
    if (reported := advice.get("reported")) and reported["share"] != 1:
        rows.append(["ABC as reported catch", number(reported["abc"]), ""])
    return rows


def year_table(advice: Entry) -> tuple[list[str], list[list[str]]]:
    """The header and a row for each year, where the advice is for several."""
    rows = []
    for year in advice["years"]:
        row = {"year": str(year["year"]), "OFL": number(year["ofl"]["median"])}
        row["ABC"] = number(year["abc"])
        if "reported" in year:
            row["as reported catch"] = number(year["reported"]["abc"])
        if "pstar" in year["rule_details"]:
            row["P*"] = f"{year['rule_details']['pstar']:.3f}"
        rows.append(row | {"P(overfishing)": f"{year['probability_overfishing']:.3f}"})
    return list(rows[0]), [list(row.values()) for row in rows] if len(rows) > 1 else []


def status_sentences(advice: Entry) -> list[str]:
    status, limit = advice["status"], advice["reference_points"]["limit"]
    text = (
        f"Within the model, the probability that F was above Fmsy in {status['f_year']} is "
        f"{_chance(status['probability_overfishing'])}"
    )
    if has_limit(advice):
        name = "Blim" if "btrigger" in advice["reference_points"] else "its limit"
        text += (
            f", and that the stock was below {name} ({number(limit['median'])}) in "
            f"{status['year']} is {_chance(status['probability_below_limit'])}"
        )
    return [f"{text}.", *_bmsy(advice)]


def catch_sentences(advice: Entry) -> list[str]:
    """How the ABC came about, and what would move it."""
    sentences = [advice["basis"]]
    if (reason := advice.get("ofl_spread", {}).get("reason", "")) not in advice["basis"]:
        sentences.append(reason)
    sentences += _rho(advice.get("rho_adjustment", {}))
    if (reported := advice.get("reported")) and reported["share"] == 1:
        sentences.append(
            "The model takes all recent catch as reported, so the ABC is its limit too."
        )
    elif reported:
        sentences.append(
            f"The OFL and the ABC count all removals, of which {reported['share']:.0%} were "
            f"reported in recent years. A limit on the reported catch must be "
            f"{number(reported['abc'])} to keep within the ABC."
        )
    sentences += [
        f"Another optimum fits about as well (nll {rival['nll_above']:+.2f}). It gives an OFL of "
        f"{number(rival['ofl'])} and an ABC of {number(rival['abc'])}. The lower ABC is advised."
        for rival in advice.get("rivals", [])
    ]
    for other in advice.get("alternatives", []):
        moved = "the fit gives no advice"
        if other["abc"] is not None:
            moved = f"the OFL is {number(other['ofl'])} and the ABC {number(other['abc'])}"
        sentences.append(f"{other['text']} {other['change']}, {moved} [{other['key']}].")
    return sentences


def has_limit(advice: Entry) -> bool:
    return advice["rule_settings"].get("blim") != "none"


def _bmsy(advice: Entry) -> list[str]:
    basis, points = advice.get("bmsy_basis"), advice["reference_points"]
    if not basis or basis["agreed"] or "btrigger" in points:
        return []
    text, bmsy, largest = f"Bmsy is {basis['text']}.", points["bmsy"]["median"], basis["largest"]
    if bmsy and largest and bmsy > 1.1 * largest:
        text += f" That is {bmsy / largest:.1f} times the largest stock in the years of the fit."
    return [f"{text} An agreed value goes in advice.bmsy."]


def _rho(adjustment: Entry) -> list[str]:
    if not adjustment.get("applied"):
        return []
    how = f"the stock divided by {1 + adjustment['rho_ssb']:.2f}"
    if adjustment["method"] == "at-age":
        how = "the numbers at each age divided by 1 + their own rho"
    return [
        f"Mohn's rho is {adjustment['rho_ssb']:+.2f} from {adjustment['n_peels']} peels, so the "
        f"projection starts from {how} [advice.rho_adjust]."
    ]


def _row(name: str, bounds: Entry) -> list[str]:
    is_fixed = bounds["low"] is not None and bounds["low"] == bounds["high"]
    return [
        name,
        number(bounds["median"]),
        "" if is_fixed else interval(bounds["low"], bounds["high"]),
    ]


def _chance(probability: float) -> str:
    """Draws cannot show that anything is certain."""
    if 0.01 <= probability <= 0.99:
        return f"{probability:.0%}"
    return "under 1%" if probability < 0.01 else "over 99%"
