"""Which file holds what: the names given under [data], and the conventional ones."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from assess.errors import InputError, SettingError
from assess.io.text import Place, did_you_mean
from assess.settings.data import TABLES

BIOLOGY = "biology.csv"
CONVENTIONAL: dict[str, tuple[str, ...]] = {
    **{name: (*table.files, f"{name}.csv") for name, table in TABLES.items()},
    "surveys": ("survey.dat", "surveys.csv", "survey.csv", "index.csv", "indices.csv"),
    "observation_weights": ("weights.csv", "observation_weights.csv"),
    "sam_config": ("model.cfg",),
    "starting_values": ("start.csv",),
}
_SUBFOLDERS = ("data", "conf")
_UNSUPPORTED = {
    r"cn_sum(_\d+)?\.dat": "catches summed over fleets",
    r"cn_\d{5}\.dat": "several catch fleets",
    r"tags\.csv|tag\.dat": "tag data",
    r"obs_matrices\.csv": "supplied covariance matrices",
}


@dataclass(frozen=True)
class DataFolder:
    path: Path
    typed: frozenset[str] = frozenset()
    """Keys set on the command line, whose files may also be named from the working folder."""

    @cached_property
    def files(self) -> list[Path]:
        try:
            inside = sorted(self.path.iterdir())
            inner = [p for p in inside if p.name.lower() in _SUBFOLDERS and p.is_dir()]
            inside += [path for folder in inner for path in sorted(folder.iterdir())]
        except OSError as error:
            raise SettingError(
                "data.folder", f"{self.path} cannot be opened ({error.strerror}). Check the path."
            ) from None
        return [path for path in inside if path.is_file()]

    def named(self, name: str, key: str) -> Path:
        """The file that the user gave for `data.key`."""
        for spelling in (name, name.replace("\\", "/")):
            bases = [self.path, *(self.path / inner for inner in _SUBFOLDERS)]
            for base in [*bases, Path()] if key in self.typed else bases:
                if exists(path := base / spelling) and path.is_file():
                    return path
        hint = did_you_mean(name, (path.name for path in self.files)) or " Check the name."
        raise SettingError(f"data.{key}", f"there is no file {name} in {self.path}.{hint}")

    def find(self, key: str, names: tuple[str, ...] | None = None) -> Path | None:
        """The file with a conventional name for `data.key`, in any case."""
        found = [path for path in self.files if path.name.lower() in (names or CONVENTIONAL[key])]
        if len(found) > 1:
            both = " and ".join(str(path.relative_to(self.path)) for path in found)
            raise Place(self.path).error(
                f"{both} could each be meant. Remove one, or choose with data.{key}."
            )
        return found[0] if found else None

    def optional(self, key: str, given: str | bool | None) -> Path | None:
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

    def refuse_unsupported(self) -> None:
        for pattern, what in _UNSUPPORTED.items():
            if found := [p for p in self.files if re.fullmatch(pattern, p.name.lower())]:
                raise Place(found[0]).error(
                    f"{what} are not supported yet. To fit without them, use a copy of the folder "
                    "that lacks this file."
                )


def exists(path: Path) -> bool:
    """False also for a name that the system cannot look up, such as one that is too long."""
    try:
        return path.exists()
    except OSError:
        return False
