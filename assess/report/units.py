"""The user's units on labels and in captions. Saved tables have none, so that these can change."""

import fnmatch
import re
import tomllib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from assess.report.cells import Cells
    from assess.results.contents import Contents

AS_READ = " Weights and numbers are in the data's units."

_WHEN = r"( at spawning| on 1 January| during the year)?( in| for)?( \(?\d{4}\)?)?( low| high)?"
_NAMES = {
    "catch": r"((total|fitted|median|reported|its own|unfished|equilibrium) )?"
    r"(catch|landings|discards|yield|advice|ofl|abc|ssb|biomass|b?msy|blim|bpa|msy btrigger)"
    rf"({_WHEN}| at F\S+| as reported catch|: a catch of at most)"
    r"|(ofl|abc|limit) \([^%]*\)|surplus production",
    "numbers": rf"recruit(s|ment){_WHEN}",
    "weight": r"(stock|catch) weight|weight in catch.\d+|(ssb|yield) per recruit",
}
"""The whole labels that name a quantity in each unit."""
_ROWS_OF_QUANTITIES = ("", "point", "Reference point", "Variable")


@dataclass(frozen=True)
class Labels:
    catch: str | None = None
    numbers: str | None = None
    weight: str | None = None

    @classmethod
    def of(cls, contents: "Contents") -> Self:
        """Results of several fits have the units that all their model files state."""
        files = contents.files
        names = ["model.toml"] if "model.toml" in files else fnmatch.filter(files, "*/model.toml")
        stated = {cls(**tomllib.loads(files[name].decode()).get("units", {})) for name in names}
        return stated.pop() if len(stated) == 1 else cls()

    def filled(self, label: str) -> str:
        """Until a unit is given, a label says only that it is a weight or a number."""
        for kind, unit in (("(weight)", self.catch), ("(numbers)", self.numbers)):
            if unit and label.endswith(kind):
                return f"{label.removesuffix(kind)}({unit})"
        return label

    def named(self, label: str) -> str:
        """The label of a quantity, with its unit if it has one."""
        if label.endswith(("(weight)", "(numbers)")):
            return self.filled(label)
        for key, names in _NAMES.items():
            if (unit := getattr(self, key)) and re.fullmatch(names, label.strip(), re.IGNORECASE):
                return f"{label[:-1]}, {unit})" if label.endswith(")") else f"{label} ({unit})"
        return label

    def rows(self, rows: list[list[str]]) -> list[list[str]]:
        return [[self.named(name), *numbers] for name, *numbers in rows]

    def table(self, cells: "Cells") -> "Cells":
        if cells.header and cells.header[0] in _ROWS_OF_QUANTITIES:
            return replace(cells, rows=self.rows([list(row) for row in cells.rows]))
        return replace(cells, header=[self.named(name) for name in cells.header])

    def caption(self, text: str) -> str:
        """With a sentence that states the units."""
        names = "catch and biomass", "numbers", "the weight of one fish"
        units = zip(names, (self.catch, self.numbers, self.weight), strict=True)
        stated = [f"{name} in {unit}" for name, unit in units if unit]
        return f"{text.replace(AS_READ, '')} Units: {', '.join(stated)}." if stated else text


def settings_of(contents: "Contents") -> dict[str, Any]:
    """The saved model file. Results of several stocks have none."""
    return tomllib.loads(contents.files.get("model.toml", b"").decode())
