"""SAM's configuration and starting values in the words of the model file."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from assess.io.layers import Layer
from assess.io.sam_config import Entry
from assess.io.sheet import read_sheet
from assess.io.text import MISSING, Reading, counted, did_you_mean, quoted, runs
from assess.settings.state_space import StateSpaceSettings
from assess.stock import CATCH_FLEET, NO_AGE, Stock

_WORDS = {
    "corFlag": {"0": "independent", "1": "compound", "2": "autoregressive"},
    "stockRecruitmentModelCode": {
        "0": "random-walk",
        "1": "ricker",
        "2": "beverton-holt",
        "3": "constant",
    },
    "obsCorStruct": {"ID": "independent", "AR": "autoregressive", "US": "unstructured"},
    "obsLikelihoodFlag": {"LN": "lognormal"},
    "keyBiomassTreat": {"0": "ssb", "2": "fishable-biomass", "5": "total-biomass"},
}
_MUST_BE_ZERO = {
    "fracMixF": "heavy-tailed F steps",
    "fracMixN": "heavy-tailed survival",
    "fracMixObs": "heavy-tailed observations",
    "stockWeightModel": "a process model of stock weights",
    "catchWeightModel": "a process model of catch weights",
    "matureModel": "a process model of maturity",
    "mortalityModel": "a process model of natural mortality",
    "logNMeanAssumption": "a mean or mode correction of log N",
    "initState": "estimated initial states",
}
_FLEET_KEYS = {
    "keyLogFpar": "catchability",
    "keyQpow": "catchability_power",
    "keyVarObs": "variance",
    "predVarObsLink": "variance_link",
    "keyCorObs": "correlation_distance",
}
_KNOWN = {
    *_WORDS,
    *_MUST_BE_ZERO,
    *_FLEET_KEYS,
    *("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "fixVarToWeight", "constRecBreaks"),
    *("keyLogFsta", "keyVarF", "keyVarLogN", "keyVarLogP", "keyXtraSd"),
    *("noScaledYears", "keyScaledYears", "keyParScaledYA"),
    # These act only under a process model, which is refused.
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    *("keyMatureMean", "keyMortalityMean", "keyMortalityObsVar"),
}


def refuse_unsupported(entries: dict[str, Entry]) -> None:
    """Run before the data are read, since an option such as a process model explains their gaps."""
    for name, what in _MUST_BE_ZERO.items():
        if name in entries and any(v and not math.isnan(v) for v in entries[name].numbers()):
            raise entries[name].error(
                f"asks for {what}, which is not supported yet. Set it to 0 to fit without."
            )
    if "keyVarLogP" in entries and max(entries["keyVarLogP"].integers()) >= 0:
        raise entries["keyVarLogP"].error(
            "is for partial larval indices, which are not supported yet. Remove them and it."
        )


_PROCESSES = {
    "stock_weight": ("stockWeightModel", "keyStockWeightMean", "keyStockWeightObsVar"),
    "catch_weight": ("catchWeightModel", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    "maturity": ("matureModel", "keyMatureMean", None),
    "natural_mortality": ("mortalityModel", "keyMortalityMean", "keyMortalityObsVar"),
}


def modelled_tables(entries: dict[str, Entry], own: StateSpaceSettings | None) -> set[str]:
    """The tables that a process model smooths, and that may therefore have gaps."""
    flags = {table: entries.get(names[0]) for table, names in _PROCESSES.items()}
    configured = {table for table, flag in flags.items() if flag and flag.integers(1)[0] > 0}
    return configured | set(getattr(own, "biology", ()))


def state_space_layer(
    entries: dict[str, Entry], fleet_names: list[str], stock: Stock, cut: bool, reading: Reading
) -> Layer:
    """`fleet_names` are the files' fleets, of which a `cut` in years may have removed some."""
    translation = _Translation(entries, fleet_names, stock, cut, reading)
    for name in entries:
        if name not in _KNOWN:
            translation.warn(name, f"is unknown and is not used.{did_you_mean(name, _KNOWN)}")
    translation.check_ages()
    translation.processes()
    translation.catch_scaling()
    translation.fleet_flags()
    translation.fleet_keys()
    translation.extra_sd()
    return translation.layer


SHARED = {"fbar_ages": "fbarRange", "plus_group": "maxAgePlusGroup"}
"""The settings that other families may share with SAM."""


def shared_layer(entries: dict[str, Entry], table: str, keys: list[str]) -> Layer:
    layer = Layer()
    for key in keys:
        entry = entries[SHARED[key]]
        value = entry.integers(2) if key == "fbar_ages" else entry.integers()[0] == 1
        layer.set([table, key], value, entry)
    return layer


def starting_values_layer(path: Path, reading: Reading) -> Layer:
    sheet = read_sheet(path, ("name", "fixed"), reading, "name,value,fixed")
    by, value, fixed = sheet.required("name"), sheet.required("value"), sheet.optional("fixed")
    flags = {"1": True, "true": True, "0": False, "false": False} | dict.fromkeys(MISSING, False)
    layer = Layer()
    for row in sheet.rows:
        name, start = row.name(by), sheet.number(row, value)
        flag = row.cells[fixed].lower().removesuffix(".0") if fixed else "0"
        if flag not in flags:
            raise row.place.error(f"fixed is {quoted(flag)}. Write 1 to hold the value, or 0.")
        if math.isnan(start):
            raise row.place.error(f"{name} has no value. Give one, or remove the row.")
        if name in layer.values.get("parameters", {}):
            raise row.place.error(f"{name} is given twice. Remove one of the two.")
        layer.set(["parameters", name], {"start": start, "fixed": flags[flag]}, row.place)
    return layer


@dataclass
class _Translation:
    entries: dict[str, Entry]
    names: list[str]
    stock: Stock
    cut: bool
    reading: Reading
    layer: Layer = field(default_factory=Layer)

    @property
    def each_age(self) -> str:
        return f", one for each of the ages {runs(self.stock.ages)}"

    @property
    def each_fleet(self) -> str:
        return f", one for each fleet: {', '.join(self.names)}"

    def put(self, entry: Entry, value: Any, *key: str) -> None:
        self.layer.set(["state_space", *key], value, entry)

    def warn(self, name: str, problem: str) -> None:
        place = self.entries[name].place
        self.reading.warn(f"{place.path.name}, line {place.line}: ${name} {problem}")

    def has_ages(self, fleet: str) -> bool:
        return NO_AGE not in self.stock.fleets[fleet].columns

    def by_fleet(self, values: list[Any]) -> list[tuple[str, Any]]:
        return [(n, v) for n, v in zip(self.names, values, strict=False) if n in self.stock.fleets]

    def fleet_rows(self, entry: Entry, gaps: bool = False) -> list[list[int]]:
        if len(entry.rows) != len(self.names):
            rows = counted(len(entry.rows), "row")
            raise entry.error(f"has {rows}. Give {len(self.names)}{self.each_fleet}.")
        each = ", one for each gap between ages" if gaps else self.each_age
        return entry.matrix(len(self.stock.ages) - gaps, each)

    def check_ages(self) -> None:
        ages = self.stock.ages
        for name, age in [("minAge", ages[0]), ("maxAge", ages[-1])]:
            if (entry := self.entries.get(name)) and (given := entry.integers(1)[0]) != age:
                raise entry.error(
                    f"is {given}, but the data have ages {runs(ages)}. Ages are never regrouped: "
                    f"set it to {age}, or change the data."
                )

    def processes(self) -> None:
        for name, key in [("keyLogFsta", "f_states"), ("keyVarF", "f_variance")]:
            if entry := self.entries.get(name):
                catch, *others = self.fleet_rows(entry)
                self.put(entry, catch, key)
                self.warn_of_unused(name, [catch, *others], set(catch))
        if entry := self.entries.get("keyVarLogN"):
            self.put(entry, entry.integers(len(self.stock.ages), self.each_age), "n_variance")
        if entry := self.entries.get("fbarRange"):
            self.put(entry, entry.integers(2, ", the first and last age"), "fbar_ages")
        for name, key in [
            ("corFlag", "f_correlation"),
            ("stockRecruitmentModelCode", "recruitment"),
        ]:
            if entry := self.entries.get(name):
                self.put(entry, _word(entry, str(entry.integers(1)[0])), key)
        if entry := self.entries.get("constRecBreaks"):
            if self.layer.values.get("state_space", {}).get("recruitment") == "constant":
                # A break b parts the years up to b from those after it, also where b is 1987.5.
                breaks = [math.floor(b) for b in entry.numbers() if not math.isnan(b)]
                self.put(entry, breaks, "recruitment_breaks")
            else:
                self.warn(entry.name, "has no effect with this recruitment model.")

    def catch_scaling(self) -> None:
        count, years, keys = map(
            self.entries.get, ("noScaledYears", "keyScaledYears", "keyParScaledYA")
        )
        n = count.integers(1)[0] if count else 0
        if not count or n <= 0:
            if unused := years or keys:
                self.warn(unused.name, "has no effect, since $noScaledYears is 0.")
            return
        if not years or not keys:
            raise count.error(f"is {n}. Fill in $keyScaledYears and $keyParScaledYA, or write 0.")
        scaled = years.integers(n, ", as $noScaledYears says")
        if len(set(scaled)) < n:
            raise years.error("has a year twice. Give each year once.")
        if len(keys.rows) != n:
            raise keys.error(f"has {counted(len(keys.rows), 'row')}. Give {n}, one a scaled year.")
        for year, row in zip(scaled, keys.matrix(len(self.stock.ages), self.each_age), strict=True):
            if year in self.stock.catch_years or not self.cut:
                self.put(keys, row, "catch_scaling", str(year))
        if self.cut and (outside := set(scaled) - set(self.stock.catch_years)):
            self.reading.assume(f"Catch scaling in {runs(outside)} is left out with those years.")

    def fleet_flags(self) -> None:
        n, each = len(self.names), self.each_fleet
        if entry := self.entries.get("obsLikelihoodFlag"):
            for code in entry.words(n, each):
                _word(entry, code)
        if entry := self.entries.get("obsCorStruct"):
            for fleet, code in self.by_fleet(entry.words(n, each)):
                if self.has_ages(fleet):
                    self.put(entry, _word(entry, code), "fleets", fleet, "correlation")
        if entry := self.entries.get("keyBiomassTreat"):
            for fleet, code in self.by_fleet(entry.integers(n, each)):
                if not self.has_ages(fleet):
                    self.put(entry, _word(entry, str(code)), "fleets", fleet, "measures")
        if entry := self.entries.get("maxAgePlusGroup"):
            for fleet, flag in self.by_fleet(self.switches(entry)):  # a single one is the catch's
                if self.has_ages(fleet):
                    self.put(entry, flag, "fleets", fleet, "plus_group")
        if entry := self.entries.get("fixVarToWeight"):
            for fleet, flag in self.by_fleet(self.switches(entry) * n):  # a single one serves all
                self.put(entry, flag, "fleets", fleet, "weights_are_variances")

    def switches(self, entry: Entry) -> list[bool]:
        flags = entry.integers(1 if len(entry.words()) == 1 else len(self.names), self.each_fleet)
        if max(flags) > 1:
            raise entry.error(f"holds {max(flags)}. Write 1 for yes or 0 for no.")
        return [flag == 1 for flag in flags]

    def fleet_keys(self) -> None:
        settings = self.layer.values.get("state_space", {}).get("fleets", {})
        correlated = [f for f in settings if settings[f].get("correlation") == "autoregressive"]
        for fleet in correlated:  # without keys SAM takes the ages as independent
            gaps = [-1] * (self.stock.fleets[fleet].shape[1] - 1)
            self.put(self.entries["obsCorStruct"], gaps, "fleets", fleet, "correlation_distance")
        surveys = [fleet for fleet in self.stock.fleets if fleet != CATCH_FLEET]
        acts_on = {
            "keyLogFpar": surveys,
            "keyQpow": [
                f for f in surveys if settings.get(f, {}).get("measures") != "total-biomass"
            ],
            "keyVarObs": list(self.stock.fleets),
            "predVarObsLink": [fleet for fleet in self.stock.fleets if self.has_ages(fleet)],
            "keyCorObs": correlated,
        }
        for name, key in _FLEET_KEYS.items():
            if not (entry := self.entries.get(name)):
                continue
            gaps_only = name == "keyCorObs"
            rows, used = self.fleet_rows(entry, gaps_only), set[int]()
            for fleet, row in self.by_fleet(rows):
                ages = self.stock.fleets[fleet].columns
                first = ages[0] - self.stock.ages[0] if self.has_ages(fleet) else 0
                own = row[first : first + len(ages) - gaps_only]
                # Left unset, these two would get a default in place of "none".
                matters = name in ("keyLogFpar", "keyVarObs") or max(own, default=-1) >= 0
                if fleet in acts_on[name] and matters:
                    self.put(entry, own, "fleets", fleet, key)
                    used.update(own)
            self.warn_of_unused(name, rows, used)

    def warn_of_unused(self, name: str, rows: list[list[int]], used: set[int]) -> None:
        if unused := {key for row in rows for key in row if key >= 0} - used:
            self.warn(name, f"has keys that act on no observation and are dropped: {runs(unused)}.")

    def extra_sd(self) -> None:
        if not (entry := self.entries.get("keyXtraSd")):
            return
        rows = []
        for number, year, age, key in entry.matrix(4, ": fleet, year, age and key"):
            if not 1 <= number <= len(self.names):
                raise entry.error(f"names fleet {number}. Use 1 to {len(self.names)}.")
            fleet = self.names[number - 1]
            table = self.stock.fleets.get(fleet)
            if self.cut and (table is None or year not in table.index):
                self.reading.assume(f"{fleet}'s extra sd in {year} is left out with that year.")
            else:
                rows.append({"fleet": fleet, "year": year, "age": age, "key": key})
        self.put(entry, rows, "extra_sd")


def _word(entry: Entry, code: str) -> str:
    words = _WORDS[entry.name]
    if code.upper() not in words:
        choices = ", ".join(f"{known} ({word})" for known, word in words.items())
        raise entry.error(f"{code} is not supported yet. Use {choices}.")
    return words[code.upper()]
