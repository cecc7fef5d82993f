"""Reading and writing a results folder, whose index says which files are ours."""

import base64
import hashlib
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from assess.errors import Assumption, InputError
from assess.io.assembly.folder import exists
from assess.io.paths import as_typed, reachable
from assess.limits import MAX_BYTES
from assess.results.contents import (
    FIT,
    FORMAT_VERSION,
    REPORT,
    SOURCE,
    STUDY,
    Contents,
    Section,
    to_json,
)
from assess.results.swap import (
    DISK_FULL,
    PREVIOUS,
    SWAP,
    complete,
    is_inside,
    locked,
    rename,
    stage,
    try_writing,
)
from assess.settings.runs import RUNS

INDEX = "assess-results.json"
_LITTER = ("thumbs.db", "desktop.ini")


class Written(NamedTuple):
    kept: Path | None
    """Where the replaced files went, if they held anything that the new ones do not."""
    edited: list[str]
    """The files that the user edited during the run, and that stay as edited."""


def settle(folder: Path) -> None:
    """Wait for results that are being written there, and finish those whose writer was killed."""
    if exists(folder / SWAP):
        with _held(folder):
            pass


def is_results(folder: Path) -> bool:
    settle(folder)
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
    contents = _read_files(folder)
    if any(section.altered for section in contents.sections.values()):
        settle(folder)  # another run may have been replacing them
        contents = _read_files(folder)
    return contents


def read_intact(folder: Path) -> Contents:
    """The contents, provided that they still belong together. The report may be missing."""
    contents = read_contents(folder)
    source = contents.sections[SOURCE]
    if source.altered and folder.resolve().parent.name == PREVIOUS:
        _restore(source, folder)
    for key, section in list(contents.sections.items()):
        if section.altered and key != REPORT:
            command = f"`assess run {as_typed(folder)}`"
            again = command if FIT in contents.sections else "their own command"
            raise InputError(
                f"{folder / section.altered[0]} was changed or removed after it was written, so "
                f"these results may not belong together. Renew them with {again}."
            )
        if section.altered:
            del contents.sections[key]
    return contents


def check_destination(folder: Path) -> None:
    """Refuse, before any work is done, a folder that is somebody's own or cannot be written."""
    nearest = next(filter(exists, (folder, *folder.parents)), None)
    if nearest is None:
        raise InputError(f"{folder}: there is no drive {folder.drive}. Check the path of --out.")
    if not reachable(nearest).is_dir():
        raise InputError(f"{nearest} is a file. Give a folder with --out.")
    if nearest == folder:
        with _held(folder):
            _check_replaceable(folder)
        return
    try:  # its name too, since Windows takes none with : or ?
        try_writing(nearest, [name for name in folder.relative_to(nearest).parts if name != ".."])
    except OSError as error:
        raise _unwritable(folder, error) from None


def source_digests(folder: Path) -> dict[str, str]:
    """Of the saved model file and data as they are now, edited or not."""
    names = _read_index(folder)[1][SOURCE] if is_results(folder) else {}
    return {name: _digest(_read(folder / name)) for name in names if _is_file(folder / name)}


def refuse_part_of_results(path: Path) -> None:
    """For the commands that write a single file."""
    whole = path.resolve()
    for folder in whole.parents[:3]:
        # Windows and macOS take a name in any case.
        if whole.relative_to(folder).as_posix().casefold() in map(str.casefold, _listed(folder)):
            raise InputError(f"{path} is part of the results in {folder}. Choose another name.")


def files_of(contents: Contents) -> dict[str, bytes]:
    """The files of a results folder. The index is last, so that it is written last."""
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
    if FIT in sections:  # the user may edit these, and the fit must still open once it is replaced
        index["unedited"] = {
            name: base64.b64encode(zlib.compress(content)).decode()
            for name, content in contents.sections[SOURCE].files.items()
        }
    return contents.files | {INDEX: to_json(index)}


def write_contents(
    contents: Contents, folder: Path, as_read: Mapping[str, str] | None = None
) -> Written:
    """Replace the folder's results as a whole. Other files stay.

    `as_read` are the `source_digests` from before the run, if the folder was its source.
    """
    with _held(folder):
        _check_replaceable(folder)
        edits = _edits(folder, as_read) if as_read else {}
        files = {name: edits.get(name, content) for name, content in files_of(contents).items()}
        return Written(_replace(files, folder), list(edits))


def write_files(files: Mapping[str, bytes], folder: Path) -> Path | None:
    """For files without an index. Returns where those that they replace are kept."""
    with _held(folder):
        return _replace(files, folder)


@contextmanager
def _held(folder: Path) -> Iterator[None]:
    """The folder to ourselves, and whole."""
    try:
        with locked(folder):
            complete(folder, _listed, _is_redundant)
            yield
    except OSError as error:
        raise _unwritable(folder, error) from None


def _replace(files: Mapping[str, bytes], folder: Path) -> Path | None:
    try:
        stage(folder, files)
        return complete(folder, _listed, _is_redundant)
    finally:  # after Ctrl-C or a full disk too, the folder holds one set of results
        complete(folder, _listed, _is_redundant)


def _check_replaceable(folder: Path) -> None:
    if not exists(folder / INDEX) and any(map(_is_users, reachable(folder).iterdir())):
        raise InputError(
            f"{folder} holds files that are not results, and is left alone. "
            "Give a new or empty folder with --out."
        )
    if _is_file(folder / PREVIOUS):
        raise InputError(f"{folder / PREVIOUS} stands where replaced results go. Rename it.")
    _check_closed(folder)
    # A sensitivity run that stayed as it was would pass for one of the new results.
    for run in reachable(folder / RUNS).glob("*"):
        with suppress(InputError):
            _check_closed(folder / RUNS / run.name)


def _check_closed(folder: Path) -> None:
    for path in (reachable(folder / name) for name in _listed(folder)):
        if path.is_file():
            rename(path, path)  # Windows refuses this if another program has it open


def _edits(folder: Path, as_read: Mapping[str, str]) -> dict[str, bytes]:
    """A file that changed, but is as the index says, was written by another run."""
    written = _read_index(folder)[1][SOURCE] if exists(folder / INDEX) else {}
    now = {name: _read(folder / name) for name in written if _is_file(folder / name)}
    return {n: file for n, file in now.items() if _digest(file) not in (written[n], as_read.get(n))}


def _listed(folder: Path) -> list[str]:
    if not exists(folder / INDEX):
        return []
    return [*(name for files in _read_index(folder)[1].values() for name in files), INDEX]


def _is_redundant(old: Path, folder: Path) -> bool:
    """Whether the files that have left the folder hold no edit, and no result that it now lacks."""
    left = {path.relative_to(old).as_posix() for path in old.rglob("*") if not path.is_dir()}
    if INDEX in left:
        earlier = _read_files(old)
        if not _read_files(folder).cover(earlier):
            return False
        left -= {INDEX, *earlier.files}
    return all(
        _is_file(old / name)
        and _is_file(folder / name)
        and _read(old / name) == _read(folder / name)
        for name in left
    )


def _read_files(folder: Path) -> Contents:
    contents, digests = _read_index(folder)
    for key, section in contents.sections.items():
        for name, digest in digests[key].items():
            if _is_file(folder / name) and _digest(content := _read(folder / name)) == digest:
                section.files[name] = content
            else:
                section.altered.append(name)
    return contents


def _restore(source: Section, folder: Path) -> None:
    """Take the model file and data that the results came from in the place of the edited ones."""
    with suppress(KeyError, ValueError, TypeError, zlib.error):
        unedited = json.loads(_read(folder / INDEX))["unedited"]
        for name in source.altered:
            packed = base64.b64decode(unedited[name])
            source.files[name] = zlib.decompressobj().decompress(packed, MAX_BYTES)
        source.warnings.append(
            f"These results are from before the edits to {', '.join(source.altered)}."
        )
        source.altered = []


def _read_index(folder: Path) -> tuple[Contents, dict[str, dict[str, str]]]:
    """The contents without their files, and each section's digests by file name."""
    path = folder / INDEX
    try:
        index = json.loads(reachable(path).read_bytes())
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
        return reachable(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check it.") from None


def _is_file(path: Path) -> bool:
    return exists(path) and reachable(path).is_file()


def _digest(content: bytes) -> str:
    """Blind to line ends, which git changes on the way to and from Windows."""
    is_text = b"\0" not in content[:1024]
    return hashlib.sha256(content.replace(b"\r\n", b"\n") if is_text else content).hexdigest()


def _is_users(path: Path) -> bool:
    return not path.name.startswith(".") and path.name.lower() not in _LITTER


def _unwritable(folder: Path, error: OSError) -> InputError:
    remedy = "Check its name, and that you may write there"
    if error.errno in DISK_FULL:
        remedy = "Free some space"
    elif error.filename2:  # a move was refused
        remedy = f"Close {error.filename} if it is open in another program, such as Excel"
    return InputError(
        f"{folder} cannot be written ({error.strerror}). {remedy}, or choose another folder with "
        "--out."
    )
