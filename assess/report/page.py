"""A document as an HTML page, with each of its tables and figures as a file too."""

import base64
from collections.abc import Callable, Iterable

import pandas as pd

from assess.report.assessment import assessment_document
from assess.report.canvas import images
from assess.report.document import Chart, Document, Table
from assess.report.notebook import render
from assess.report.simulation import simulation_document
from assess.results.contents import REPORT, Contents, Section

Images = Callable[[Document, Chart, Iterable[str]], dict[str, bytes]]


def document_of(contents: Contents) -> Document:
    """The report of any results. One that they hold already has no bearing on it."""
    sections = {key: section for key, section in contents.sections.items() if key != REPORT}
    write = simulation_document if "performance.csv" in contents else assessment_document
    return write(Contents(sections, contents.commands))


def report_section(contents: Contents, images_of: Images = images) -> Section:
    document = document_of(contents)
    section = page_section(document, "report.html", "figures/", images_of)
    items = [b for b in document.blocks if isinstance(b, Table | Chart) and b.name]
    captions = [(item.name, item.title, item.caption) for item in items]
    section.add_table("captions", pd.DataFrame(captions, columns=["name", "title", "caption"]))
    return section


def page_section(document: Document, page: str, folder: str, images_of: Images = images) -> Section:
    """The page, the document's own tables, and its figures in `folder`."""
    section, embedded = Section(), {}
    for file, table in document.tables.items():
        section.add_table(file, table)
    for name, chart in document.charts.items():
        files = images_of(document, chart, document.suffixes)
        for suffix, content in files.items():
            section.add(f"{folder}{name}.{suffix}", content)
        embedded[name] = base64.b64encode(files["svg"]).decode()
    text = render("page.html", document=document, images=embedded, folder=folder)
    section.add(page, text.encode("utf-8", "replace"))
    return section
