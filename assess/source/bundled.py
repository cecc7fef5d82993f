"""Where the bundled examples are: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def example_files() -> dict[str, Path]:
    """Each example's model file, by name."""
    return _files("models")


def study_files() -> dict[str, Path]:
    """The same for the examples of closed-loop simulation."""
    return _files("models/studies")


def _files(folder: str) -> dict[str, Path]:
    root = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
    return {path.stem: path for path in sorted((root / folder).glob("*.toml"))}
