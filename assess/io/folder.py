"""Which file holds what: the names given under [data], and the conventional ones."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from assess.errors import InputError, SettingError
from assess.io import sheet_names
from assess.io.text import Place, Reading, did_you_mean
from assess.settings.data import TABLES, RowsFile

BIOLOGY = "biology.csv"
CONVENTIONAL: dict[str, tuple[str, ...]] = {
    **{name: (*table.files, f"{name}.csv") for name, table in TABLES.items()},
    "surveys": ("survey.dat", "surveys.csv", "survey.csv", "index.csv", "indices.csv"),
    "fecundity_samples": ("fecundity_samples.csv", "potential_fecundity.csv"),
    "realised_fecundity": ("realised_fecundity.csv",),
    "observation_weights": ("weights.csv", "observation_weights.csv"),
    "observation_matrices": ("obs_matrices.csv", "observation_matrices.csv"),
    "tags": ("tags.csv", "tag.dat"),
    "sam_config": ("model.cfg", "conf.cfg", "modelconf.cfg"),
    "starting_values": ("start.csv",),
}
_SUBFOLDERS = ("data", "conf")
# Where a project of ICES's Transparent Assessment Framework keeps its inputs.
_TAF_FOLDERS = ("boot/data", "bootstrap/data", "boot/initial/data", "bootstrap/initial/data")
_CATCH_FILE = "cn.dat"


@dataclass(frozen=True)
class DataFolder:
    path: Path
    typed: frozenset[str] = frozenset()
    """Keys set on the command line, whose files may also be named from the working folder."""

    @property
    def folders(self) -> list[Path]:
        inner = [p for p in sorted(self.path.glob("*")) if p.name.lower() in _SUBFOLDERS]
        usual = [self.path, *(path for path in inner if path.is_dir())]
        if any(_holds_catch(folder, CONVENTIONAL["catch_at_age"]) for folder in usual):
            return usual
        for name in _TAF_FOLDERS:
            if _holds_catch(self.path / name, (_CATCH_FILE,)):
                # There, data/ holds what the project's scripts wrote.
                return [self.path / name, *(p for p in usual if p != self.path / "data")]
        return usual

    @cached_property
    def prefix(self) -> str:
        """What the data files' names share, such as plaice_ where the catch is PLAICE_cn.dat."""
        names = [sheet_names.lookup_name(path) for path in self.files]
        found = [name for name in names if re.search(r"[_. -]cn\.dat$", name)]
        if len(found) != 1 or set(names) & set(CONVENTIONAL["catch_at_age"]):
            return ""
        return found[0].removesuffix(_CATCH_FILE)

    @cached_property
    def files(self) -> list[Path]:
        try:
            inside = [path for folder in self.folders for path in sorted(folder.iterdir())]
        except OSError as error:
            raise SettingError(
                "data.folder", f"{self.path} cannot be opened ({error.strerror}). Check the path."
            ) from None
        return [path for path in inside if path.is_file()]

    def named(self, name: str, key: str) -> Path:
        """The file that the user gave for `data.key`."""
        file, sheet = sheet_names.split(name)
        return sheet_names.joined(self._named_file(file, key), sheet)

    def _named_file(self, name: str, key: str) -> Path:
        for spelling in (name, name.replace("\\", "/")):
            bases = [self.path, *(self.path / inner for inner in _SUBFOLDERS)]
            for base in [*bases, Path()] if key in self.typed else bases:
                if exists(path := base / spelling) and path.is_file():
                    return path
        # A model file written on Windows need not match the files' case.
        wanted = name.replace("\\", "/").casefold()
        alike = [p for p in self.files if f"/{p.as_posix()}".casefold().endswith(f"/{wanted}")]
        if len(alike) == 1:
            return alike[0]
        hint = did_you_mean(name, (path.name for path in self.files)) or " Check the name."
        raise SettingError(f"data.{key}", f"there is no file {name} in {self.path}.{hint}")

    def find(self, key: str, names: tuple[str, ...] | None = None) -> Path | None:
        """The file with a conventional name for `data.key`, in any case."""
        found = [path for path in self.files if self._bare(path) in (names or CONVENTIONAL[key])]
        if len(found) > 1:
            raise self.ambiguous(found, key)
        return found[0] if found else None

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
        return path.relative_to(self.path).as_posix()

    def optional(self, key: str, given: str | RowsFile | bool | None) -> Path | None:
        if isinstance(given, RowsFile):
            given = given.file
        if given is False:
            return None
        return self.named(given, key) if isinstance(given, str) else self.find(key)

    def lacks(self, key: str, title: str) -> InputError:
        names = CONVENTIONAL[key]
        # Prefixed names and backups, such as PLAICE_cn.dat and cn.dat.txt.
        near = [p.name for p in self.files if any(name in p.name.lower() for name in names)]
        near = [name for name in near if name.lower() not in names]
        example = f'--set data.{key}="{near[0]}"' if near else f"data.{key}"
        return Place(self.path).error(
            f"there is no file of {title}. Add {' or '.join(names)}, or give it with {example}."
        )

    def tell_choices(self, reading: Reading, default_config: bool) -> None:
        """Name a catch file found in an unusual place, and unread files that may seem to count."""
        for path in self.files:
            if path in reading.digests:
                if self._bare(path) == _CATCH_FILE and (self.prefix or self._is_deep(path)):
                    file = path.relative_to(self.path).as_posix()
                    reading.assume(f"The catch numbers are those of {file}.", "data.catch_at_age")
            elif self._bare(path) == "dw.dat":
                reading.assume(f"{path.name} is not read: no result depends on discard weights.")
            elif default_config and path.suffix.lower() == ".cfg" and path.stem != "viewextra":
                reading.warn(
                    f"{path.name} is not read. If it is the SAM configuration, "
                    f'give it with --set data.sam_config="{path.name}".'
                )

    def _is_deep(self, path: Path) -> bool:
        return path.parent.relative_to(self.path).as_posix() in _TAF_FOLDERS

    def _bare(self, path: Path) -> str:
        return sheet_names.lookup_name(path).removeprefix(self.prefix)


def _holds_catch(folder: Path, names: tuple[str, ...]) -> bool:
    names = (*names, "cn_00001.dat")
    return any(sheet_names.lookup_name(path).endswith(names) for path in folder.glob("*"))


def exists(path: Path) -> bool:
    """False also for a name that the system cannot look up, such as one that is too long."""
    try:
        return path.exists()
    except OSError:
        return False
