"""How the results of a run differ from those of the run before, in a few sentences."""

from typing import NamedTuple

from assess.report.advice_summary import status_ratios
from assess.report.units import Labels
from assess.results.contents import Contents
from assess.rounding import number


class _Advice(NamedTuple):
    subject: str
    catch: float
    unit: str
    figures: dict[str, float]
    """The medians that explain the catch, by name."""


def movement(new: Contents, old: Contents | None, advised: Contents | None) -> list[str]:
    """`old` are the last results, and `advised` the last that gave advice."""
    sentences = []
    if not new.about["converged"]:
        if old is None:
            sentences.append("The fit fails its checks.")
        else:
            when = "now" if old.about["converged"] else "still"
            sentences.append(f"The fit {when} fails its checks.")
    elif old and not old.about["converged"]:
        sentences.append("The fit now passes its checks.")
    now, before = _advice(new), _advice(advised)
    if now is None:
        sentences.append("No advice is given.")
    elif before and (before.subject, before.unit) == (now.subject, now.unit):
        since = "" if advised is old else " since the last run that gave advice"
        sentences.append(f"The {now.subject} {_moved(before.catch, now.catch, now.unit)}{since}.")
        return sentences + [
            f"{name} {_moved(before.figures[name], value)}."
            for name, value in now.figures.items()
            if name in before.figures and number(before.figures[name]) != number(value)
        ]
    else:
        sentences.append(f"The {now.subject} is {number(now.catch)}{now.unit}.")
    if before:
        sentences.append(f"Before, the {before.subject} was {number(before.catch)}{before.unit}.")
    return sentences


def _advice(results: Contents | None) -> _Advice | None:
    if results is None or "advice.json" not in results:
        return None
    advice, unit = results.document("advice"), Labels.of(results).catch
    name, figures = "ABC", {"The OFL": advice["ofl"]["median"]}
    if "ices" in advice:
        name, figures = "advised catch", {}
    figures |= {name: advice["status"][key]["median"] for name, key in status_ratios(advice)}
    forced = ", FORCED FROM A FAILED FIT," if advice["forced"] else ""
    return _Advice(
        f"{name} for {advice['year']}{forced}",
        advice["abc"],
        f" {unit}" if unit else "",
        {name: value for name, value in figures.items() if value is not None},
    )


def _moved(old: float, new: float, unit: str = "") -> str:
    if number(old) == number(new):
        return f"stays at {number(new)}{unit}"
    share = f" ({new / old - 1:+z.1%})" if old else ""
    return f"{'rose' if new > old else 'fell'} from {number(old)} to {number(new)}{unit}{share}"
