"""What the user is told: bad input, and assumptions made on their behalf."""

from dataclasses import dataclass


class InputError(ValueError):
    """Bad input. The message gives the file and line where known, the cause and the remedy."""


class SettingError(InputError):
    """A setting that does not suit the data. The reader of the model file adds file and line."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


@dataclass(frozen=True)
class Assumption:
    """A choice made for the user, with the model-file key that changes it, if one does."""

    text: str
    key: str | None = None

    def __str__(self) -> str:
        return f"{self.text} [{self.key}]" if self.key else self.text
