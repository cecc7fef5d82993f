"""A document as a Word file: headings, numbered captions, editable tables and sharp figures."""

from collections import Counter
from collections.abc import Iterator
from io import BytesIO
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph

from assess.io.text import xml_text
from assess.report.canvas import images
from assess.report.cells import Cells
from assess.report.document import Block, Chart, Document, SideBySide, Table, Text

_WIDTH = 6.69
"""Inches between the margins of A4."""
_TALLEST = 8.3
_LETTER, _PADDING = 0.063, 0.12
"""A cell's width in inches is about its letters times the first, plus the second."""
_WRAPPED = 24
"""The letters of a long cell that count towards its column's width."""
_MOST_ROWS = 300
_TABLE_STYLE = f"""<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="ReportTable">
  <w:name w:val="Report table"/>
  <w:basedOn w:val="TableNormal"/>
  <w:tblPr><w:tblBorders>
    <w:top w:val="single" w:sz="6" w:color="59636E"/>
    <w:bottom w:val="single" w:sz="6" w:color="59636E"/>
    <w:insideH w:val="single" w:sz="2" w:color="C9D0D7"/>
  </w:tblBorders><w:tblCellMar>
    <w:left w:w="65" w:type="dxa"/><w:right w:w="65" w:type="dxa"/>
  </w:tblCellMar></w:tblPr>
</w:style>"""
_RED, _GREY, _INK = RGBColor(0xB3, 0x30, 0x1C), RGBColor(0x59, 0x63, 0x6E), RGBColor(29, 39, 51)


def word_file(document: Document) -> bytes:
    writer = _Writer(document)
    writer.file.add_heading(xml_text(document.name), 0)
    for block in document.first_page:
        writer.add(block)
    for i, (part, blocks) in enumerate(document.parts.items()):
        heading = writer.file.add_heading(xml_text(part.capitalize()), 1)
        heading.paragraph_format.page_break_before = i == 0
        for block in blocks:
            writer.add(block)
    content = BytesIO()
    writer.file.save(content)
    return content.getvalue()


class _Writer:
    def __init__(self, document: Document) -> None:
        self.document, self.file = document, docx.Document()
        self.counts: Counter[str] = Counter()
        about = self.file.core_properties
        about.title, about.author, about.comments = xml_text(document.name)[:250], "", ""
        page = self.file.sections[0]
        page.page_width, page.page_height = Mm(210), Mm(297)
        page.left_margin = page.right_margin = page.bottom_margin = Mm(20)
        _set_styles(self.file.styles)
        header, footer = page.header.paragraphs[0], page.footer.paragraphs[0]
        header.add_run(xml_text(f"{document.name}: {document.kind}  "))
        header.add_run(", ".join(document.marks), "Strong").font.color.rgb = _RED
        footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
        _field(footer, "PAGE", "1")

    def add(self, block: Block) -> None:
        if isinstance(block, SideBySide):
            for inner in block.blocks:
                self.add(inner)
        elif isinstance(block, Text):
            self._text(block)
        elif isinstance(block, Table):
            self._table(block)
        else:
            self._chart(block)

    def _text(self, text: Text) -> None:
        paragraph = self.file.add_paragraph(style="Note" if text.style == "caption" else None)
        if text.status:
            status = paragraph.add_run(f"{text.status.upper()} ", "Strong")
            status.font.color.rgb = _RED if text.status == "flag" else _GREY
        if text.lead:
            lead = paragraph.add_run(xml_text(f"{text.lead} "), "Strong")
            lead.font.color.rgb = _RED if text.style in ("failed", "notice") else None
        paragraph.add_run(xml_text(text.text))
        paragraph.paragraph_format.keep_with_next = bool(text.bullets)
        for bullet in text.bullets:
            self.file.add_paragraph(xml_text(bullet), "List Bullet")

    def _caption(self, kind: str, title: str, caption: str) -> Paragraph:
        """Word numbers the field anew wherever it is pasted, and the marks go along."""
        self.counts[kind] += 1
        paragraph = self.file.add_paragraph(f"{kind} ", "Caption")
        _field(paragraph, f"SEQ {kind} \\* ARABIC", str(self.counts[kind]))
        paragraph.add_run(xml_text(f". {title}. "))
        paragraph.add_run(xml_text(caption)).bold = False
        if marks := self.document.marks:
            paragraph.add_run(f" {', '.join(marks)}.").font.color.rgb = _RED
        return paragraph

    def _chart(self, chart: Chart) -> None:
        png = images(self.document, chart, ["png"], _WIDTH, titled=False)["png"]
        paragraph = self.file.add_paragraph()
        paragraph.paragraph_format.keep_with_next = True
        paragraph.paragraph_format.space_after = Pt(0)
        picture = paragraph.add_run().add_picture(BytesIO(png), width=Inches(_WIDTH))
        if (excess := picture.height.inches / _TALLEST) > 1:
            picture.width, picture.height = Inches(_WIDTH / excess), Inches(_TALLEST)
        self._caption("Figure", chart.title, chart.caption)

    def _table(self, table: Table) -> None:
        cells, caption = table.cells, table.caption
        if len(cells.rows) > _MOST_ROWS:
            caption += f" Its {len(cells.rows):,} rows are in {table.file}.csv."
            self.file.add_paragraph(xml_text(f"{table.title}. {caption}"), "Note")
            return
        self._caption("Table", table.title, caption).paragraph_format.keep_with_next = True
        for widths in _fitting_columns(cells):
            self._grid(cells, widths)
            self.file.add_paragraph(style="Table text")

    def _grid(self, cells: Cells, widths: dict[int, float]) -> None:
        grid = self.file.add_table(0, len(widths), "Report table")
        grid.autofit = False
        for column, width in zip(grid.columns, widths.values(), strict=True):
            column.width = Inches(width)
        names = ["Table number" if cells.styles[j] == "number" else "Table text" for j in widths]
        styles = [self.file.styles[name].style_id for name in names]
        n_kept = len(cells.rows) if len(cells.rows) <= 15 else 3
        for i, texts in enumerate([cells.header, *cells.rows], -1):
            row = grid.add_row()
            row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
            if i < 0:
                row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
            for cell, j, style in zip(row.cells, widths, styles, strict=True):
                paragraph = cell.paragraphs[0]
                paragraph._p.style = style  # by name, each cell would search all the styles
                run = paragraph.add_run(xml_text(texts[j]))
                if i < 0 or i in cells.stressed:
                    run.bold = True
                if i < n_kept - 1:
                    paragraph.paragraph_format.keep_with_next = True


def _fitting_columns(cells: Cells) -> Iterator[dict[int, float]]:
    """Each column's width. Too wide a table goes on in others, with its first column again."""
    least, wanted = [], []
    for header, style, *texts in zip(cells.header, cells.styles, *cells.rows, strict=True):
        longest, word = max(map(len, texts), default=0), max(map(len, [*header.split(), ""]))
        shown = min(longest, _WRAPPED) if style == "long" else longest
        least.append(_PADDING + _LETTER * max(shown, 1.05 * min(word, _WRAPPED)))
        wanted.append(max(least[-1], 2 * _PADDING + _LETTER * max(longest, len(header))))
    groups = [[0]]
    for j in range(1, len(least)):
        if len(groups[-1]) > 1 and sum(least[k] for k in groups[-1]) + least[j] > _WIDTH:
            groups.append([0])
        groups[-1].append(j)
    for group in groups:
        spare = _WIDTH - sum(least[j] for j in group)
        share = min(1, spare / (sum(wanted[j] - least[j] for j in group) or 1))
        yield {j: least[j] + max(0, share) * (wanted[j] - least[j]) for j in group}


def _set_styles(styles: Any) -> None:
    for name in ("Note", "Table text", "Table number"):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    for name, size, colour, after in (
        ("Normal", 9.5, _INK, 6),
        ("Note", 8.5, _GREY, 3),
        ("Header", 8, _GREY, 0),
        ("Caption", 8.5, _INK, 6),
        ("Table text", 8, _INK, 1),
        ("Table number", 8, _INK, 1),
    ):
        style = styles[name]
        style.font.name, style.font.size, style.font.color.rgb = "Arial", Pt(size), colour
        style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(after), 1
    styles["Table number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    styles["Caption"].paragraph_format.space_before = Pt(8)
    styles["Table text"].paragraph_format.space_before = Pt(1)
    styles["Table number"].paragraph_format.space_before = Pt(1)
    styles.element.append(parse_xml(_TABLE_STYLE))
    styles["Heading 1"].paragraph_format.space_after = Pt(6)


def _field(paragraph: Paragraph, instruction: str, shown: str) -> None:
    field = OxmlElement("w:fldSimple", {qn("w:instr"): instruction})
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)
