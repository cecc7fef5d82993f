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


def status_ratios(advice: Entry) -> list[tuple[str, str]]:
    """The stock's size and F over their reference points: each one's name, and key in `status`."""
    status = advice["status"]
    size, key, fmsy = "B/Bmsy", "b_bmsy", "Fmsy"
    if "btrigger" in advice["reference_points"]:
        size, key, fmsy = "SSB/MSY Btrigger", "b_btrigger", "FMSY"
    return [(f"{size} in {status['year']}", key), (f"F/{fmsy} in {status['f_year']}", "f_fmsy")]


def status_rows(advice: Entry) -> list[list[str]]:
    """The stock against its reference points: name, median and interval."""
    status, points = advice["status"], advice["reference_points"]
    keys = ["fmsy", "btrigger" if "btrigger" in points else "bmsy"]
    if "btrigger" in points and has_limit(advice):
        keys.append("limit")
    rows = []
    adjusted = advice.get("rho_adjustment", {}).get("status")
    for name, key in status_ratios(advice):
        rows.append(_row(name, status[key]))
        if adjusted:
            rows.append(_row("  adjusted for rho", adjusted[key]))
    return rows + [_row(points[key]["label"], points[key]) for key in keys if key in points]


def catch_rows(advice: Entry) -> list[list[str]]:
    """From the OFL, step by step, to the ABC."""
    ofl, spread = advice["ofl"], advice.get("ofl_spread", {})
    if ices := advice.get("ices"):
        header, advised = ices["shown"]["catch_scenarios"][:2]
        rows = [["Advice: a catch of at most", number(advice["abc"]), ""]]
        rows += [
            [f"  {name}", cell, ""] for name, cell in zip(header[2:], advised[2:], strict=True)
        ]
        return rows + _as_reported(advice, "Advice")
    if spread.get("sigma"):
        rows = [_row("OFL", ofl | spread), [f"  {_WITHIN}", "", interval(ofl["low"], ofl["high"])]]
    else:
        rows = [_row(f"OFL ({_WITHIN})", ofl)]
    if len(steps := advice["steps"][1:]) > 1:
        rows += [[f"  {step['step']}", number(step["catch"]), ""] for step in steps]
    rows.append([f"ABC ({advice['rule']})", number(advice["abc"]), ""])
    return rows + _as_reported(advice, "ABC")


def _as_reported(advice: Entry, name: str) -> list[list[str]]:
    if (reported := advice.get("reported")) and reported["share"] != 1:
        return [[f"{name} as reported catch", number(reported["abc"]), ""]]
    return []


def tables(advice: Entry) -> list[tuple[str, list[str], list[list[str]]]]:
    """What the rule or the settings add to the first page: title, header and rows."""
    shown = {}
    if ices := advice.get("ices"):
        shown[f"Catch scenarios for {advice['year']}"] = ices["shown"]["catch_scenarios"]
        shown["Assumptions for the forecast"] = ices["shown"]["interim_assumptions"]
    if len(advice["years"]) > 1:
        rows = [_year_row(year, bool(ices)) for year in advice["years"]]
        shown["Advice by year"] = [list(rows[0]), *(list(row.values()) for row in rows)]
    if fleets := advice.get("by_fleet"):
        names = {"abc": "advice"} if ices else {"ofl": "OFL", "abc": "ABC"}
        shown["By fleet"] = [
            ["fleet", *names.values()],
            *([fleet, *(number(limits[key]) for key in names)] for fleet, limits in fleets.items()),
        ]
    shown |= advice.get("kobe_matrices", {})
    if members := advice.get("members"):
        shown["The members"] = [
            ["member", "weight", "B/Bmsy", "F/Fmsy", "OFL", "P(overfishing) at the ABC"],
            *map(_member_row, members),
        ]
    return [(title, header, rows) for title, (header, *rows) in shown.items()]


def table_notes(advice: Entry) -> list[str]:
    matrices = advice.get("kobe_matrices", {}).values()
    if any(row[0].endswith("*") for rows in matrices for row in rows):
        return ["* In some draws the stock is too small for this catch. They stay in the count."]
    return []


def _member_row(member: Entry) -> list[str]:
    numbers = [number(member[key]) for key in ("weight", "b_bmsy", "f_fmsy", "ofl")]
    return [member["name"], *numbers, f"{member['probability_overfishing']:.1%}"]


def _year_row(year: Entry, is_ices: bool) -> dict[str, str]:
    row = {"year": str(year["year"])}
    if is_ices:
        return row | {"advice": number(year["abc"])}
    row |= {"OFL": number(year["ofl"]["median"]), "ABC": number(year["abc"])}
    if "reported" in year and year["reported"]["share"] != 1:
        row["as reported catch"] = number(year["reported"]["abc"])
    if "pstar" in year["rule_details"]:
        row["P*"] = f"{year['rule_details']['pstar']:.3f}"
    return row | {"P(overfishing)": f"{year['probability_overfishing']:.3f}"}


def status_sentences(advice: Entry) -> list[str]:
    status, limit = advice["status"], advice["reference_points"].get("limit")
    if advice["n_draws"] == 1:
        return ["The forecast is deterministic, so it has no intervals or risks.", *_bmsy(advice)]
    fmsy = "FMSY" if "ices" in advice else "Fmsy"
    text = (
        f"Within the model, the probability that F was above {fmsy} in {status['f_year']} is "
        f"{_chance(status['probability_overfishing'])}"
    )
    if limit and has_limit(advice):
        name = "Blim" if "btrigger" in advice["reference_points"] else "its limit"
        text += (
            f", and that the stock was below {name} ({number(limit['median'])}) in "
            f"{status['year']} is {_chance(status['probability_below_limit'])}"
        )
    sentences = [f"{text}."]
    if "kobe" in advice and "ices" not in advice:
        shares = ", ".join(f"{colour} {share:.0%}" for colour, share in advice["kobe"].items())
        sentences.append(f"The Kobe quadrants are {shares}.")
    return sentences + _bmsy(advice)


def catch_sentences(advice: Entry) -> list[str]:
    """How the ABC came about, and what would move it."""
    sentences = [advice["basis"]]
    if (
        "ices" not in advice
        and (reason := advice.get("ofl_spread", {}).get("reason", "")) not in advice["basis"]
    ):
        sentences.append(reason)
    sentences += _rho(advice.get("rho_adjustment", {}))
    if (reported := advice.get("reported")) and reported["share"] == 1:
        sentences.append(
            "The model takes all recent catch as reported, so this limit is on reported catch."
        )
    elif reported:
        sentences.append(
            f"The catches here are all removals, of which {reported['share']:.0%} were "
            f"reported in recent years. A limit on the reported catch must be "
            f"{number(reported['abc'])} to keep within them."
        )
    sentences += [
        f"Another optimum fits about as well (nll {rival['nll_above']:+.2f}). It gives "
        f"{_limits(advice, rival)}. The lower catch is advised."
        for rival in advice.get("rivals", [])
    ]
    for other in advice.get("alternatives", []):
        moved = "the fit gives no advice"
        if other["abc"] is not None:
            moved = f"the fit gives {_limits(advice, other)}"
            if number(other["abc"]) == number(advice["abc"]):
                moved = "the advice does not change"
        sentences.append(f"{other['text']} {other['change']}, {moved} [{other['key']}].")
    if plan := advice.get("rebuilding"):
        sentences.append(
            f"F = {plan['f']:.3g} rebuilds the stock to Bmsy in {plan['year']} with a "
            f"probability of {plan['probability']:.0%}. With no fishing, that would be in "
            f"{plan['shortest_year']}."
        )
    return sentences


def _limits(advice: Entry, other: Entry) -> str:
    if "ices" in advice:
        return f"advice of {number(other['abc'])}"
    return f"an OFL of {number(other['ofl'])} and an ABC of {number(other['abc'])}"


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
        if not adjustment.get("major"):
            return []
        return [
            "The retrospective pattern is major by NEFSC's test, and the stock is not adjusted "
            "for it [advice.rho_adjust]."
        ]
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
