"""Reading and writing a results folder, whose index says which files are ours."""

import hashlib
import json
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

from assess.errors import Assumption, InputError
from assess.io.folder import exists
from assess.io.results_contents import (
    FIT,
    FORMAT_VERSION,
    REPORT,
    SOURCE,
    STUDY,
    Contents,
    Section,
    to_json,
)
from assess.io.results_swap import DISK_FULL, is_inside, settle, swap_files

INDEX = "assess-results.json"
_LITTER = ("thumbs.db", "desktop.ini")


def is_results(folder: Path) -> bool:
    if not (exists(folder) and folder.is_dir()):
        return False
    try:
        settle(folder)
    except OSError as error:
        raise InputError(f"{folder} cannot be opened ({error.strerror}). Check it.") from None
    return exists(folder / INDEX)


def holds_fit(folder: Path) -> bool:
    return is_results(folder) and FIT in _read_index(folder)[0].sections


def read_contents(folder: Path) -> Contents:
    """Everything in the folder. A file that is not as it was written is listed as altered."""
    if not is_results(folder):
        raise InputError(
            f"{folder}: this is not a results folder. "
            "Give one that `assess run` or `assess fit` wrote."
        )
    contents, digests = _read_index(folder)
    for key, section in contents.sections.items():
        for name, digest in digests[key].items():
            path = folder / name
            if path.is_file() and _digest(content := _read(path)) == digest:
                section.files[name] = content
            else:
                section.altered.append(name)
    return contents


def read_intact(folder: Path) -> Contents:
    """The contents, provided that they still belong together. The report may be missing."""
    contents = read_contents(folder)
    for key, section in list(contents.sections.items()):
        if section.altered and key != REPORT:
            again = f"`assess run {folder}`" if FIT in contents.sections else "their own command"
            raise InputError(
                f"{folder / section.altered[0]} was changed or removed after it was written, so "
                f"these results may not belong together. Renew them with {again}."
            )
        if section.altered:
            del contents.sections[key]
    return contents


def check_destination(folder: Path) -> None:
    """Refuse, before any work is done, a folder that is somebody's own or cannot be written."""
    try:
        if is_results(folder):
            _read_index(folder)
        elif folder.is_dir() and any(map(_is_users, folder.iterdir())):
            raise InputError(
                f"{folder} holds files that are not results, and is left alone. "
                "Give a new or empty folder with --out."
            )
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file. Give a folder with --out.")
        with tempfile.TemporaryDirectory(prefix=".assess-", dir=nearest):
            pass
    except OSError as error:
        raise _unwritable(folder, error) from None


def refuse_edited(folder: Path) -> None:
    """A saved model file or data that the user has since edited are the user's own."""
    if is_results(folder):
        for name, digest in _read_index(folder)[1][SOURCE].items():
            path = folder / name
            if path.is_file() and _digest(_read(path)) != digest:
                raise InputError(
                    f"{path} was edited after it was written, and is not overwritten. "
                    f"Run {folder} itself, or choose another folder with --out."
                )


def write_contents(contents: Contents, folder: Path) -> None:
    """Replace the folder's results as a whole. Files that are not ours stay."""
    sections = {
        key: {
            "files": {name: _digest(content) for name, content in section.files.items()},
            "depends": section.depends,
            "about": section.about,
            "exhibits": section.exhibits,
            "assumptions": [asdict(assumption) for assumption in section.assumptions],
            "warnings": section.warnings,
        }
        for key, section in contents.sections.items()
    }
    index = {"format_version": FORMAT_VERSION, "commands": contents.commands, "sections": sections}

    def ours() -> list[str]:
        digests = _read_index(folder)[1] if (folder / INDEX).exists() else {}
        return [INDEX, *(name for files in digests.values() for name in files)]

    check_destination(folder)
    try:
        swap_files(folder, contents.files | {INDEX: to_json(index)}, ours)
    except OSError as error:
        raise _unwritable(folder, error) from None


def _read_index(folder: Path) -> tuple[Contents, dict[str, dict[str, str]]]:
    """The contents without their files, and each section's digests by file name."""
    path = folder / INDEX
    try:
        index = json.loads(path.read_bytes())
        if index["format_version"] <= FORMAT_VERSION:
            sections = {key: _section(saved) for key, saved in index["sections"].items()}
            digests = {key: dict(saved["files"]) for key, saved in index["sections"].items()}
            names = [name for files in digests.values() for name in files]
            is_whole = SOURCE in sections and (FIT in sections or STUDY in sections)
            if not (is_whole and all(map(is_inside, names))):
                raise ValueError
            return Contents(sections, list(index["commands"])), digests
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path} is damaged or cannot be read. "
            f"Run {folder / 'model.toml'} again, into another folder."
        ) from None
    raise InputError(f"{folder} was written by a newer version of assess. Upgrade to use it.")


def _section(saved: dict[str, Any]) -> Section:
    return Section(
        depends=dict(saved["depends"]),
        about=dict(saved["about"]),
        exhibits=list(saved["exhibits"]),
        assumptions=[Assumption(a["text"], a["key"]) for a in saved["assumptions"]],
        warnings=list(saved["warnings"]),
    )


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check it.") from None


def _digest(content: bytes) -> str:
    """Blind to line ends, which git changes on the way to and from Windows."""
    is_text = b"\0" not in content[:1024]
    return hashlib.sha256(content.replace(b"\r\n", b"\n") if is_text else content).hexdigest()


def _is_users(path: Path) -> bool:
    return not path.name.startswith(".") and path.name.lower() not in _LITTER


def _unwritable(folder: Path, error: OSError) -> InputError:
    remedy = "Close any of its files that are open in another program"
    if error.errno in DISK_FULL:
        remedy = "Free some space"
    return InputError(
        f"{folder} cannot be written ({error.strerror}). {remedy}, or choose another folder with "
        "--out."
    )
