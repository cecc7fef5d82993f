"""Tables with a column for each age or each year, turned into one value a row."""

import re
from dataclasses import replace

from assess.io.tables.headings import as_label, heading, is_year, labels_across, says_age
from assess.io.tables.rows import Row
from assess.io.text import MISSING, Place, Reading, is_number, quoted

TOTALS = ("total", "totals", "sum", "mean", "average")
_NAMING = ("index", "survey", "fleet")
_BESIDE = (*TOTALS, *_NAMING, "year", "age", "timing", "effort", "se", "cv", "n", "sop")
_NEITHER = re.compile("cohort|class|yc|length|len$|cm|size|month|quarter|season")


def melted(
    place: Place, titles: list[str], body: list[tuple[Place, list[str]]], reading: Reading
) -> tuple[list[str], list[Row]] | None:
    """The titles and rows of the long form, or None if the table has that form already."""
    names, across = list(map(heading, titles)), labels_across(titles)
    if not across or "value" in names:
        return None
    runs_across = "year" if is_year(next(iter(across.values()))) else "age"
    runs_down = "age" if runs_across == "year" else "year"
    beside = {i: name for i, name in enumerate(names) if name and i not in across}

    # The cell above the rows' labels may name them, or the columns, or both, or nothing.
    corner = names.index(runs_down) if runs_down in names else min(across) - 1
    if runs_down not in names and runs_across in names:
        corner = names.index(runs_across)
    _refuse_strays(place, titles, across, corner, body)
    if corner >= 0 and names[corner] not in (*_NAMING, "timing"):
        labels = [as_label(cells[corner]) for _, cells in body]
        if not any(is_number(cells[corner]) or as_label(cells[corner]) for _, cells in body):
            return _transposed(runs_across, across, corner, body)
        if runs_across == "age" and not any(map(is_year, labels)):
            if not any(says_age(titles[i]) for i in across):
                raise place.error(
                    "neither the rows nor the columns are calendar years, so it cannot be told "
                    "which are the ages. Write the years in full, or head the ages age1, age2 ..."
                )
        elif _NEITHER.search(names[corner]):
            raise place.error(
                f"the rows are by {titles[corner]}, but must be by {runs_down}. Rearrange them."
            )
        if names[corner] != runs_down:
            reading.assume(
                f"{place.path.name}: the rows are taken as {runs_down}s, and the columns as "
                f"{runs_across}s."
            )
        beside[corner] = runs_down
    if runs_across in beside.values():
        raise place.error(f"the {runs_across}s run both across and down. Keep one of the two.")
    rows = []
    for at, cells in body:
        shared = {name: cells[i] for i, name in beside.items()}
        if runs_down in shared:
            shared[runs_down] = as_label(shared[runs_down]) or shared[runs_down]
        rows += [Row(at, {**shared, runs_across: a, "value": cells[i]}) for i, a in across.items()]
    return [*beside.values(), runs_across, "value"], rows


def _transposed(
    name: str, across: dict[int, str], corner: int, body: list[tuple[Place, list[str]]]
) -> tuple[list[str], list[Row]]:
    """A quantity on each row, such as the catch and an index below the years."""
    titles = [cells[corner] or "value" for _, cells in body]
    names = list(map(heading, titles))
    first = Row(body[0][0], {}, dict(zip(names, (at for at, _ in body), strict=True)))
    rows = []
    for i, label in across.items():
        values = zip(names, (cells[i] for _, cells in body), strict=True)
        rows.append(replace(first, cells={name: label, **dict(values)}))
    return [name, *titles], rows


def _refuse_strays(
    place: Place,
    titles: list[str],
    across: dict[int, str],
    corner: int,
    body: list[tuple[Place, list[str]]],
) -> None:
    """A column of numbers among the ages is probably an age, and must not be dropped unseen."""
    first = corner + 1 if corner < min(across) else int(not titles[0])
    for i in range(first, len(titles)):
        if i in across or i == corner or heading(titles[i]).partition("_")[0] in _BESIDE:
            continue
        cells = [row[i] for _, row in body if row[i].lower() not in MISSING]
        if any(cell[:1].isdigit() for cell in cells):
            raise place.error(
                f"{quoted(titles[i])} heads a column of numbers, but is no age or year. "
                "Head it with one, such as 10+, or remove the column."
            )
