"""A report before it has a format: a first page and parts, made of text, tables and figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import pandas as pd

from assess.exhibit import Exhibit
from assess.report.cells import Cells
from assess.report.units import Labels

Draw = Callable[[Any], None]
"""Draws on a `Canvas`, which is not named here so that a document needs no Matplotlib."""


class Text(NamedTuple):
    text: str = ""
    style: Literal["plain", "caption", "notice", "failed"] = "plain"
    lead: str = ""
    """Words in bold before the text."""
    status: str = ""
    """A diagnostic's: pass, flag or not applicable."""
    bullets: Sequence[str] = ()


class Table(NamedTuple):
    title: str
    cells: Cells
    caption: str = ""
    name: str = ""
    """Empty for the small tables of the first page, which are not numbered."""
    file: str = ""
    """The CSV file with every digit, without its suffix."""
    folded: bool = False


class Chart(NamedTuple):
    title: str
    draw: Draw
    caption: str
    name: str
    file: str
    """The CSV file of the numbers drawn, without its suffix."""
    exhibit: Exhibit | None = None
    """What it is drawn from, if from that alone."""


class SideBySide(NamedTuple):
    blocks: Sequence[Text | Table]


Block = Text | Table | Chart | SideBySide


class Drawn(NamedTuple):
    """An exhibit whose figure is not one of the usual kinds."""

    exhibit: Exhibit
    draw: Draw


@dataclass(frozen=True)
class Document:
    name: str
    """The stock's or the study's."""
    kind: str
    marks: list[str]
    """What every page and figure must carry, such as FAILED FIT."""
    first_page: list[Block]
    parts: dict[str, list[Block]] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Those made for the report, by file name. The results hold the others already."""
    units: Labels = field(default_factory=Labels)
    formats: Sequence[str] = ()
    """Of the figures' files, besides SVG."""

    @property
    def suffixes(self) -> list[str]:
        return list(dict.fromkeys(["svg", *self.formats]))

    @property
    def blocks(self) -> list[Block]:
        return [block for part in (self.first_page, *self.parts.values()) for block in part]

    @property
    def charts(self) -> dict[str, Chart]:
        return {block.name: block for block in self.blocks if isinstance(block, Chart)}
