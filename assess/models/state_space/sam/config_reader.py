"""SAM's configuration in the words of the model file."""

import math
from dataclasses import dataclass
from typing import Any

from assess.io.formats.sam_config import Entry
from assess.io.layers import Layer
from assess.io.text import Reading, counted, did_you_mean, runs
from assess.models.family import Stated
from assess.models.state_space.fleet_settings import unusable_keys
from assess.stock import NO_AGE, Stock

WORDS = {
    "corFlag": {
        "0": "independent",
        "1": "compound",
        "2": "autoregressive",
        "3": "separable",
        "4": "parallel",
    },
    "stockRecruitmentModelCode": {
        "0": "random-walk",
        "1": "ricker",
        "2": "beverton-holt",
        "3": "constant",
        "61": "hockey-stick",
        "62": "autoregressive",
        "63": "smooth-hockey-stick",
        "64": "power",
        "65": "depensatory-power",
        "66": "shepherd",
        "67": "hassell",
        "68": "saila-lorda",
        "69": "sigmoidal-beverton-holt",
    },
    "obsCorStruct": {"ID": "independent", "AR": "autoregressive", "US": "unstructured"},
    "obsLikelihoodFlag": {"LN": "lognormal", "ALN": "logistic-normal"},
    "keyBiomassTreat": {
        "0": "ssb",
        "1": "catch-index",
        "2": "fishable-biomass",
        "3": "total-catch",
        "4": "total-landings",
        "5": "total-biomass",
        "6": "total-numbers",
        "10": "fbar",
    },
    "logNMeanAssumption": {"0": "median", "1": "mean", "2": "mode"},
    "initState": {"0": "free", "1": "estimated"},
}
"""By entry, the model file's word for each of SAM's codes."""
FLEET_KEYS = {
    "keyLogFpar": "catchability",
    "keyQpow": "catchability_power",
    "keyVarObs": "variance",
    "predVarObsLink": "variance_link",
    "keyCorObs": "correlation_distance",
}
PROCESSES = {
    "stock_weight": ("stockWeightModel", "keyStockWeightMean", "keyStockWeightObsVar"),
    "catch_weight": ("catchWeightModel", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    "maturity": ("matureModel", "keyMatureMean"),
    "natural_mortality": ("mortalityModel", "keyMortalityMean", "keyMortalityObsVar"),
}
"""By table, the entries that switch its process on and that key its mean and variance."""
_KNOWN = {
    *WORDS,
    *FLEET_KEYS,
    *(name for names in PROCESSES.values() for name in names),
    *("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "fixVarToWeight", "constRecBreaks"),
    *("keyLogFsta", "keyVarF", "keyVarLogN", "keyVarLogP", "keyXtraSd"),
    *("noScaledYears", "keyScaledYears", "keyParScaledYA", "fracMixF", "fracMixN", "fracMixObs"),
}


def refuse_unsupported(entries: dict[str, Entry]) -> None:
    """Run before the data are read, since such an option may explain their shape."""
    if "keyVarLogP" in entries and max(entries["keyVarLogP"].integers()) >= 0:
        raise entries["keyVarLogP"].error(
            "is for partial larval indices, which are not supported. Remove them and it."
        )


def smoothed_tables(entries: dict[str, Entry]) -> set[str]:
    flags = {table: entries.get(names[0]) for table, names in PROCESSES.items()}
    return {table for table, flag in flags.items() if flag and flag.integers(1)[0] > 0}


def translate(stated: Stated, layer: Layer, reading: Reading) -> Layer:
    """Add model.cfg's settings to `layer`."""
    entries = stated.sam
    translation = _Translation(
        entries, stated.fleet_names, stated.stock, stated.is_cut, reading, layer
    )
    for name in entries:
        if name not in _KNOWN:
            translation.warn(name, f"is unknown and is not used.{did_you_mean(name, _KNOWN)}")
    translation.check_ages()
    translation.fishing()
    translation.numbers()
    translation.biology()
    translation.catch_scaling()
    translation.fleet_flags()
    translation.fleet_keys()
    translation.extra_sd()
    return translation.layer


@dataclass
class _Translation:
    entries: dict[str, Entry]
    names: list[str]
    stock: Stock
    cut: bool
    reading: Reading
    layer: Layer

    @property
    def each_age(self) -> str:
        return f", one for each of the ages {runs(self.stock.ages)}"

    @property
    def each_fleet(self) -> str:
        return f", one for each fleet: {', '.join(self.names)}"

    def put(self, entry: Entry, value: Any, *key: str) -> None:
        self.layer.set(["state_space", *key], value, entry)

    def given(self, key: str) -> Any:
        return self.layer.values.get("state_space", {}).get(key)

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

    def for_catch_fleets(self, values: list[Any]) -> Any:
        """A list only where there are several."""
        return values[: len(self.stock.split_catch)] or values[0]

    def fishing(self) -> None:
        n_fleets = len(self.stock.catch_fleets)
        if entry := self.entries.get("corFlag"):
            codes = entry.integers(n_fleets if len(entry.words()) > 1 else 1, ", one a catch fleet")
            words = [_word(entry, str(code)) for code in codes]
            self.put(entry, words if len(words) > 1 else words[0], "f_correlation")
        is_separable = self.given("f_correlation") == "separable"
        for name, key in [("keyLogFsta", "f_states"), ("keyVarF", "f_variance")][
            : 2 - is_separable
        ]:
            if entry := self.entries.get(name):
                rows = self.fleet_rows(entry)
                self.put(entry, self.for_catch_fleets(rows), key)
                self.warn_of_unused(name, rows, {key for row in rows[:n_fleets] for key in row})
        if entry := self.entries.get("fbarRange"):
            self.put(entry, entry.integers(2, ", the first and last age"), "fbar_ages")
        if (entry := self.entries.get("fracMixF")) and any(shares := _shares(entry, 1, "")):
            self.put(entry, shares[0], "f_heavy_tails")

    def biology(self) -> None:
        for table, (switch, *keys) in PROCESSES.items():
            if not (entry := self.entries.get(switch)) or (code := entry.integers(1)[0]) <= 0:
                continue
            if code > 2:
                raise entry.error(f"is {code}. Write 0, 1, or 2 for a link in the plus group.")
            self.put(entry, code == 2, "biology", table, "plus_group")
            for name, key in zip(keys, ("mean", "variance"), strict=False):
                if entry := self.entries.get(name):
                    n_ages, several = len(self.stock.ages), bool(self.stock.split_catch)
                    read = entry.matrix if table == "catch_weight" and several else entry.integers
                    self.put(entry, read(n_ages, self.each_age), "biology", table, key)

    def numbers(self) -> None:
        if entry := self.entries.get("keyVarLogN"):
            self.put(entry, entry.integers(len(self.stock.ages), self.each_age), "n_variance")
        if entry := self.entries.get("fracMixN"):
            shares = _shares(entry, len(self.stock.ages), self.each_age)
            if any(shares):
                self.put(entry, shares, "n_heavy_tails")
        if entry := self.entries.get("stockRecruitmentModelCode"):
            self.put(entry, _word(entry, str(entry.integers(1)[0])), "recruitment")
        for name, keys in [
            ("logNMeanAssumption", ("recruit_centre", "survival_centre")),
            ("initState", ("initial_states",)),
        ]:
            if (entry := self.entries.get(name)) and max(entry.integers()) > 0:
                for key, code in zip(keys, entry.integers(len(keys)), strict=True):
                    self.put(entry, _word(entry, str(code)), key)
        if entry := self.entries.get("constRecBreaks"):
            if self.given("recruitment") == "constant":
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

    def can_use(self, fleet: str, key: str) -> bool:
        own = (self.given("fleets") or {}).get(fleet, {})
        kind = own.get("measures"), own.get("likelihood", "lognormal")
        return key not in unusable_keys(fleet, self.stock, *kind)

    def put_by_fleet(self, entry: Entry, values: list[Any], key: str) -> None:
        """SAM has a value for every fleet, also where it means nothing."""
        for fleet, value in self.by_fleet(values):
            if self.can_use(fleet, key):
                value = _word(entry, value) if entry.name in WORDS else value
                if value != "lognormal" and (value or key != "heavy_tails"):
                    self.put(entry, value, "fleets", fleet, key)

    def fleet_flags(self) -> None:
        n, each = len(self.names), self.each_fleet
        if entry := self.entries.get("keyBiomassTreat"):
            self.put_by_fleet(entry, list(map(str, entry.integers(n, each))), "measures")
        if entry := self.entries.get("obsLikelihoodFlag"):
            self.put_by_fleet(entry, entry.words(n, each), "likelihood")
            if [word.upper() for word in entry.words()].count("ALN") > 1:
                self.put(entry, True, "totals_by_position")
        if entry := self.entries.get("obsCorStruct"):
            self.put_by_fleet(entry, entry.words(n, each), "correlation")
        if entry := self.entries.get("fracMixObs"):
            self.put_by_fleet(entry, _shares(entry, n, each), "heavy_tails")
        if entry := self.entries.get("maxAgePlusGroup"):  # a single one is the catch's
            self.put_by_fleet(entry, self.switches(entry), "plus_group")
        if entry := self.entries.get("fixVarToWeight"):  # a single one serves all
            self.put_by_fleet(entry, self.switches(entry) * n, "weights_are_variances")

    def switches(self, entry: Entry) -> list[bool]:
        flags = entry.integers(1 if len(entry.words()) == 1 else len(self.names), self.each_fleet)
        if max(flags) > 1:
            raise entry.error(f"holds {max(flags)}. Write 1 for yes or 0 for no.")
        return [flag == 1 for flag in flags]

    def fleet_keys(self) -> None:
        settings = self.given("fleets") or {}
        correlated = [f for f in settings if settings[f].get("correlation") == "autoregressive"]
        for fleet in correlated:  # without keys SAM takes the ages as independent
            gaps = [-1] * (self.stock.fleets[fleet].shape[1] - 1)
            self.put(self.entries["obsCorStruct"], gaps, "fleets", fleet, "correlation_distance")
        for name, key in FLEET_KEYS.items():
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
                acts = fleet in correlated if gaps_only else self.can_use(fleet, key)
                if acts and matters:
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


def _shares(entry: Entry, length: int, each: str) -> list[float]:
    """A single one serves all."""
    entry.words(length if len(entry.words()) > 1 else 1, each)
    shares = [0.0 if math.isnan(share) else share for share in entry.numbers()]
    return (shares * length)[:length]


def _word(entry: Entry, code: str) -> str:
    words = WORDS[entry.name]
    if code.upper() not in words:
        choices = ", ".join(f"{known} ({word})" for known, word in words.items())
        raise entry.error(f"{code} is not supported. Use {choices}.")
    return words[code.upper()]
