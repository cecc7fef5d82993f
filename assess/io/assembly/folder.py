"""Which file holds what: the names given under [data], and the conventional ones."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from assess.errors import InputError, SettingError
from assess.io import sheet_names
from assess.io.assembly.layout import SUBFOLDERS, TAF_FOLDERS, input_folders, run_configurations
from assess.io.assembly.unread import listing, looks_like_input, tell_misnamed_model_file
from assess.io.formats import lowestoft
from assess.io.formats.file_names import (
    ROLE_OF_KEY,
    catch_prefix,
    is_table,
    may_hold_data,
    role_after_any_prefix,
    role_of,
    sibling,
)
from assess.io.formats.index_file import Listed, by_their_codes, is_index_file, read_index
from assess.io.layers import Layer
from assess.io.paths import reachable
from assess.io.raw import RawSampled
from assess.io.text import Place, Reading, did_you_mean
from assess.io.tracking import track
from assess.settings.data import TABLES, DataSettings, RowsFile

BIOLOGY = "biology.csv"
CONVENTIONAL: dict[str, tuple[str, ...]] = {
    **{name: (*table.files, f"{name}.csv") for name, table in TABLES.items()},
    "surveys": ("survey.dat", "surveys.csv", "survey.csv", "index.csv", "indices.csv"),
    "fleet_totals": ("fleet_totals.csv",),
    "fleet_ages": ("fleet_ages.csv",),
    "fecundity_samples": ("fecundity_samples.csv", "potential_fecundity.csv"),
    "realised_fecundity": ("realised_fecundity.csv",),
    "covariate": ("covariate.csv",),
    "observation_weights": ("weights.csv", "observation_weights.csv"),
    "observation_matrices": ("obs_matrices.csv", "observation_matrices.csv"),
    "tags": ("tags.csv", "tag.dat"),
    "sam_config": ("model.cfg", "conf.cfg", "modelconf.cfg"),
    "starting_values": ("start.csv",),
}
_NOT_MODELS = ("viewextra", "titles")
_OPTIONAL = {
    ROLE_OF_KEY[name]: name
    for name, table in TABLES.items()
    if name in ROLE_OF_KEY and table.default is not None
}
_CATCH_FILES = CONVENTIONAL["catch_at_age"]
_MAY_BE_BLANK = ("canum", "weca", "lanum", "weland")
_AS_LANDINGS = {"catch_at_age": "lanum", "catch_weight": "weland", "landed_numbers": None}


@dataclass(frozen=True)
class DataFolder:
    path: Path
    typed: frozenset[str] = frozenset()
    """Keys set on the command line, whose files may also be named from the working folder."""
    given: DataSettings = field(default_factory=DataSettings, kw_only=True)
    layer: Layer = field(default_factory=Layer, kw_only=True)
    """The keys of [data] that come with the tables."""
    sampled: tuple[RawSampled, ...] = field(default=(), kw_only=True)
    made: dict[str, Path] = field(default_factory=dict, kw_only=True)
    """The tables that are made of `sampled`, by name."""

    def following(self, data: DataSettings) -> Self:
        """The folder as seen from the index file, or the catch file, that the user names."""
        return self if data == self.given else replace(self, given=data)

    @cached_property
    def folders(self) -> list[Path]:
        return input_folders(self.path)

    @cached_property
    def prefix(self) -> str:
        """What the data files' names share, such as plaice_ where the catch is PLAICE_cn.dat."""
        names = [sheet_names.lookup_name(path) for path in self.files]
        found = {prefix for name in names if (prefix := catch_prefix(name)) is not None}
        others = [name for name in names if role_of(name) is None]

        def sharing(*roles: str) -> set[str]:
            return {p for p in found if any(role_of(name, p) in roles for name in others)}

        # A prefix that no weights share is a stray's, as in old_cn.dat.
        shared = sharing("weca", "west")
        if (chosen := catch_prefix(self._chosen_catch)) in shared:
            return chosen or ""
        if "" in found or set(names) & set(_CATCH_FILES):
            return ""
        likely = sharing("west") or shared or found
        return likely.pop() if len(likely) == 1 else ""

    @property
    def _chosen_catch(self) -> str:
        if isinstance(given := self.given.catch_at_age, str):
            return given.replace("\\", "/").rpartition("/")[2]
        listed = self.index.get("canum", self.index.get("lanum")) if self.given.index_file else None
        return listed.name if listed else ""

    @cached_property
    def index_file(self) -> Path | None:
        """SAM reads no index file, so one that lies beside cn.dat counts only if it is named."""
        if isinstance(given := self.given.index_file, str):
            return self.named(given, "index_file")
        names = [sheet_names.lookup_name(path) for path in self.files]
        if given is False or any(name.endswith((*_CATCH_FILES, "cn_00001.dat")) for name in names):
            return None
        return self._only(list(filter(is_index_file, self.files)), "index_file")

    @cached_property
    def index(self) -> dict[str, Listed]:
        if self.index_file:
            return read_index(self.index_file)
        names = [sheet_names.lookup_name(path) for path in self.files]
        is_named = any(catch_prefix(name) is not None or name in _CATCH_FILES for name in names)
        if is_named or self.given.index_file is False or self.given.catch_at_age is not None:
            return {}
        return by_their_codes([path for path in self.files if not is_table(path.name)])

    @cached_property
    def files(self) -> list[Path]:
        for folder in self.folders:
            track(folder)
        try:
            inside = [path for folder in self.folders for path in sorted(folder.iterdir())]
        except OSError as error:
            raise SettingError(
                "data.folder", f"{self.path} cannot be opened ({error.strerror}). Check the path."
            ) from None
        return [path for path in inside if reachable(path).is_file()]

    def named(self, name: str, key: str) -> Path:
        """The file that the user gave for `data.key`."""
        if name in self.made:
            return self.made[name]
        file, sheet = sheet_names.split(name)
        return sheet_names.joined(self._named_file(file, key), sheet)

    def _named_file(self, name: str, key: str) -> Path:
        for spelling in (name, name.replace("\\", "/")):
            bases = [self.path, *(self.path / inner for inner in SUBFOLDERS)]
            for base in [*bases, Path()] if key in self.typed else bases:
                track(path := base / spelling)
                if exists(path) and reachable(path).is_file():
                    return path
        # A model file written on Windows need not match the files' case.
        wanted = name.replace("\\", "/").casefold()
        alike = [p for p in self.files if f"/{p.as_posix()}".casefold().endswith(f"/{wanted}")]
        if len(alike) == 1:
            return alike[0]
        hint = did_you_mean(name, (path.name for path in self.files)) or " Check the name."
        raise SettingError(f"data.{key}", f"there is no file {name} in {self.path}.{hint}")

    def find(self, key: str, names: tuple[str, ...] | None = None) -> Path | None:
        """The file for `data.key` that the index lists, or that has a usual name in any case."""
        if key in self.made and not names:
            return self.made[key]
        usual = names or CONVENTIONAL.get(key, ())
        found = [path for path in self.files if self._bare(path) in usual]
        if key == "catch_total" and not (found or names):
            found = [catch for catch, _ in self._catch_and_cpue]
        role = None if names else self._role(key)
        if role is None:
            return self._only(found, key)
        listed = self.index.get(role)
        if listed and not listed.path and (self.given.index_file or not self.with_role(role)):
            raise listed.place.error(
                f"there is no file {listed.name} beside it. Add it, or name one with data.{key}."
            )
        if listed and self.given.index_file and listed.path in self.with_role(role):
            return listed.path
        others = [path for path in self.with_role(role) if path not in found]
        if key == "landed_numbers":  # ln.dat is often of another age range or rounding
            others = [path for path in others if not self._bare(path).startswith("ln.")]
        if len(found) + len(others) > 1:  # notes may go by such a name too
            likely = [path for path in others if _looks_like_data(path)]
            others = likely if likely or found else others
        if key == "surveys" and not (found or others) and self._is_vpa:
            others = [p for p in self.files if may_hold_data(p.name) and lowestoft.holds_surveys(p)]
        if key == "surveys" and not (found or others):
            others = [cpue for _, cpue in self._catch_and_cpue]
        return self._only(found + others, key)

    def with_role(self, role: str) -> list[Path]:
        """The files that the index, or a name from the VPA suite or FLR, gives this role."""
        listed = [entry.path] if (entry := self.index.get(role)) and entry.path else []
        named = [path for path in self.files if role_of(path.name, self.prefix) == role]
        # Among tidy tables, fleet.csv or landings.csv may be anything.
        named = [path for path in named if self._is_vpa or not is_table(path.name)]
        taken = [entry.path for entry in self.index.values()]
        paths = [*listed, *(path for path in named if path not in taken)]
        return [path for path in paths if role not in _MAY_BE_BLANK or not lowestoft.is_blank(path)]

    @cached_property
    def _catch_and_cpue(self) -> list[tuple[Path, Path]]:
        """JABBA's pairs of files; only that of the catch file, if the user names one."""
        given = self.given.catch_total
        file = given if isinstance(given, str) else getattr(given, "file", None)
        catches = [self.named(file, "catch_total")] if file else self.files
        catches = [p for p in catches if sheet_names.lookup_name(p) not in _CATCH_FILES]
        pairs = [(path, self.beside(path, "catch", "cpue")) for path in catches]
        return [(catch, cpue) for catch, cpue in pairs if cpue]

    def beside(self, path: Path, word: str, other: str) -> Path | None:
        """The table whose name has `other` where that of `path` has `word`."""
        name = sibling(sheet_names.lookup_name(path), word, other)
        paths = sorted(path.parent.glob("*")) if name else []
        return next((p for p in paths if sheet_names.lookup_name(p) == name), None)

    @cached_property
    def _is_vpa(self) -> bool:
        names = [self._bare(path) for path in self.files if may_hold_data(path.name)]
        return bool(self.index) or any(name.startswith(("canum", "lanum", "ln.")) for name in names)

    @cached_property
    def _has_landings_alone(self) -> bool:
        """FLR writes the catch as landings where there are no discards."""
        has_catch = any(self._bare(path) in (*_CATCH_FILES, "cn_00001.dat") for path in self.files)
        is_lost = "canum" in self.index and not self.index["canum"].path
        if has_catch or is_lost or self.with_role("canum"):
            return False
        chosen = self.given.catch_at_age
        return chosen is None or role_of(self._chosen_catch, self.prefix) == "lanum"

    def _role(self, key: str) -> str | None:
        if key in _AS_LANDINGS and self._has_landings_alone and self.with_role("lanum"):
            discards = [p for p in self.with_role("disnum") if not lowestoft.is_blank(p, True)]
            if key == "catch_at_age" and discards:
                raise Place(discards[0]).error(
                    "there are numbers landed and discarded, but none caught. Add their sum as "
                    "canum.txt, or name the catch with data.catch_at_age."
                )
            return _AS_LANDINGS[key]
        return ROLE_OF_KEY.get(key)

    def _only(self, paths: list[Path], key: str) -> Path | None:
        if len(paths) > 1:
            raise self.ambiguous(paths, key)
        return paths[0] if paths else None

    def ambiguous(self, paths: list[Path], key: str) -> InputError:
        both = " and ".join(map(self.relative, paths))
        return Place(self.path).error(
            f"{both} could each be meant. Remove one, or choose with data.{key}."
        )

    def numbered(self, stem: str) -> dict[int, Path]:
        """The files of several fleets as SAM numbers them, such as cn_00001.dat, by number."""
        names = [self._bare(path) for path in self.files]
        matches = [re.fullmatch(rf"{stem}_(\d{{5}})\.dat", name) for name in sorted(names)]
        found = {int(m[1]): self.find("catch_fleets", (m[0],)) for m in matches if m}
        return {n: path for n, path in found.items() if path}

    def relative(self, path: Path) -> str:
        return (path.relative_to(self.path) if path.is_relative_to(self.path) else path).as_posix()

    def optional(self, key: str, given: str | RowsFile | bool | None) -> Path | None:
        if isinstance(given, RowsFile):
            given = given.file
        if given is False:
            return None
        return self.named(given, key) if isinstance(given, str) else self.find(key)

    def lacks(self, key: str, title: str) -> InputError:
        names = CONVENTIONAL[key]
        if self._is_vpa and key in ROLE_OF_KEY:
            names = (f"{ROLE_OF_KEY[key]}.txt", names[0])
        catches = [path for path in self.files if catch_prefix(path.name) is not None]
        if key == "catch_at_age" and len(catches) > 1 and self.given.catch_at_age is None:
            return self.ambiguous(catches, key)
        # Names with more to them, such as mo_raw.dat, cn.dat.txt and canum-2016.txt.
        words = [re.escape(name.partition(".")[0]) for name in (*names, ROLE_OF_KEY.get(key, key))]
        pattern = re.compile(rf"(?<![a-z])({'|'.join(words)})(?![a-z])")
        others = [p.name for p in self.files if may_hold_data(p.name) and p != self.index_file]
        near = [name for name in others if pattern.search(name.lower())]
        remedy = "give it with " + (f'--set data.{key}="{near[0]}"' if near else f"data.{key}")
        if len(near) > 1:
            remedy = f"choose from {', '.join(near[:8])} with data.{key}"
            if key == "catch_at_age":
                remedy += ", or list several fleets under data.catch_fleets"
        text = f"there is no file of {title}. Add {' or '.join(names)}, or {remedy}."
        if key == "catch_at_age":
            text += " Total catches without ages go in catch.csv."
        if not near and (held := [self.relative(p) for p in self.files if looks_like_input(p)]):
            text += f" The folder holds {listing(held)}."
        return Place(self.path).error(text)

    def tell_choices(self, reading: Reading, default_config: bool) -> None:
        """Name the files found in unusual ways, and unread files that may seem to count."""
        if self.index_file and any(entry.path in reading.digests for entry in self.index.values()):
            reading.lines(self.index_file)  # for its checksum
            file = self.relative(self.index_file)
            read = {e.name: role for role, e in self.index.items() if e.path in reading.digests}
            told = "".join(f", {n} as {read[n]}" for n in read if not role_after_any_prefix(n))
            reading.assume(f"The data files are those that {file} lists{told}.", "data.index_file")
        elif read_by_code := [e.name for e in self.index.values() if e.path in reading.digests]:
            told = ", ".join(
                f"{e.name} as {r}" for r, e in self.index.items() if e.name in read_by_code
            )
            reading.assume(f"The files are read as the codes on their line 2 say: {told}.")
        for entry in (entry for entry in self.index.values() if entry.has_odd_code):
            reading.assume(
                f"{entry.name} has one number a year, so it is taken for the total landings by its "
                "place in the list, whatever the code on its line 2."
            )
        tell_misnamed_model_file(self.files, reading)
        # These are read later, or only to check the catch.
        known = [self.find("starting_values"), *self.with_role("caton"), *self.with_role("laton")]
        unread = []
        for path in self.files:
            role, file = role_of(path.name, self.prefix), self.relative(path)
            if path in reading.digests:
                if role == "canum" and (self.prefix or file.startswith(TAF_FOLDERS)):
                    reading.assume(f"The catch numbers are those of {file}.", "data.catch_at_age")
                elif role == "lanum" and self._has_landings_alone:
                    reading.assume(f"The catch is the landings, {file}.", "data.catch_at_age")
            elif role == "wedis":
                reading.assume(f"{path.name} is not read: no result depends on discard weights.")
            elif key := self._left_to_default(path):
                reading.warn(
                    f"{file} is not read, since its prefix is not the catch file's. If it is the "
                    f'{TABLES[key].title}, give it with --set data.{key}="{file}".'
                )
            elif path not in known and path.suffix.lower() != ".cfg" and looks_like_input(path):
                unread.append(file)
        if unread:
            reading.assume(f"These files are not read: {listing(unread)}.", "data")
        if default_config:
            configs = [p for p in self.files if p.suffix.lower() == ".cfg"]
            for path in [*configs, *run_configurations(self.path)]:
                if path.stem not in _NOT_MODELS:
                    reading.warn(
                        f"{self.relative(path)} is not read. If it is the SAM configuration, "
                        f'give it with --set data.sam_config="{self.relative(path)}".'
                    )
        if self._is_vpa and self.given.surveys is None and (surveys := self.find("surveys")):
            reading.assume(f"The surveys are those of {self.relative(surveys)}.", "data.surveys")

    def _left_to_default(self, path: Path) -> str | None:
        """The table that this unread file seems to hold, if a default stands in for it."""
        key = _OPTIONAL.get(role_after_any_prefix(path.name) or "")
        if key is None or getattr(self.given, key) is not None or self.find(key):
            return None
        return key if lowestoft.outline(path) else None

    def _bare(self, path: Path) -> str:
        return sheet_names.lookup_name(path).removeprefix(self.prefix)


def _looks_like_data(path: Path) -> bool:
    return is_table(path.name) or bool(lowestoft.outline(path)) or lowestoft.holds_surveys(path)


def exists(path: Path) -> bool:
    """False also for a name that the system cannot look up, such as one that is too long."""
    try:
        return reachable(path).exists()
    except OSError:
        return False
