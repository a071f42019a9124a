"""The report as a Word file, with real headings, captions and tables."""

import datetime
import io
from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Mm, Pt, RGBColor

from metapoly.report.blocks import (
    Card,
    Contents,
    Document,
    Heading,
    Items,
    Paragraph,
    Picture,
    typeset,
)
from metapoly.report.figures.canvas import to_bytes
from metapoly.report.layout import Table
from metapoly.wording import printable

_PAGE, _MARGIN = (210, 297), 20  # A4, in millimetres
_WIDTH, _TALLEST_FIGURE = 9_638, 8.7  # twentieths of a point between the margins; inches
_CHARACTER, _CELL_PADDING = 122, 250  # twentieths of a point, in the widest stand-in for the font
_FONT = "Calibri"
_W = nsdecls("w")
_RULE = 'w:val="single" w:sz="6" w:space="0" w:color="000000"'


def _run(text: str, bold: bool = False) -> str:
    mark = "<w:rPr><w:b/></w:rPr>" * bold
    return f'<w:r>{mark}<w:t xml:space="preserve">{escape(printable(text))}</w:t></w:r>'


def _paragraph(runs: str, style: str, keep: bool = False, right: bool = False) -> str:
    marks = "<w:keepNext/>" * keep + '<w:jc w:val="right"/>' * right
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{marks}</w:pPr>{runs}</w:p>'


def _widths(table: Table, scale: float) -> list[int]:
    """As wide as the contents. Where the page is too narrow, the columns that can wrap do."""
    header = [text + "i" for text in table.header]  # bold type is wider
    columns = list(zip(header, *table.rows, strict=True))
    character = int(scale * _CHARACTER)
    wanted = [max(map(len, cells)) * character + _CELL_PADDING for cells in columns]
    words = ([word for cell in cells for word in cell.split()] or [""] for cells in columns)
    least = [min(max(map(len, each)), 14) * character + _CELL_PADDING for each in words]
    if not table.text and sum(wanted[1:]) + least[0] <= _WIDTH:
        least[1:] = wanted[1:]
    if sum(least) >= _WIDTH:
        return [width * _WIDTH // sum(least) for width in least]
    share = min((_WIDTH - sum(least)) / max(sum(wanted) - sum(least), 1), 1)
    return [int(low + share * (high - low)) for low, high in zip(least, wanted, strict=True)]


def _table(table: Table) -> str:
    style = "WideTableText" if len(table.header) > 7 else "TableText"
    widths, rows = _widths(table, 0.8 if len(table.header) > 7 else 1), []
    for at, row in enumerate([table.header, *table.rows]):
        keep = at < len(table.rows) and (at < 2 or len(table.rows) < 15)
        rule = f"<w:tcBorders><w:bottom {_RULE}/></w:tcBorders>" * (at == 0)
        cells = "".join(
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{rule}</w:tcPr>'
            + _paragraph(_run(text, at == 0), style, keep, column > 0 and not table.text)
            + "</w:tc>"
            for column, (text, width) in enumerate(zip(row, widths, strict=True))
        )
        rows.append(
            f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * (at == 0)}</w:trPr>{cells}</w:tr>"
        )
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblBorders><w:top {_RULE}/>'
        f'<w:bottom {_RULE}/></w:tblBorders><w:tblLayout w:type="fixed"/></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _printable_table(table: Table) -> list[Table]:
    """A table with more columns than fit across the page, in strips."""
    step = 11
    return [
        table._replace(
            header=(table.header[0], *table.header[at : at + step]),
            rows=[(row[0], *row[at : at + step]) for row in table.rows],
        )
        for at in range(1, max(len(table.header), 2), step)
    ]


class _Writer:
    """python-docx holds the styles and pictures. Text goes in as XML, which is far quicker."""

    def __init__(self, document: Document) -> None:
        self.document, self.file = document, docx.Document()
        self.numbers = {"Table": 0, "Figure": 0}
        page = self.file.sections[0]
        page.page_width, page.page_height = map(Mm, _PAGE)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN)
        number = f'<w:fldSimple {_W} w:instr="PAGE">{_run("1")}</w:fldSimple>'
        page.footer.paragraphs[0].paragraph_format.element.append(parse_xml(number))
        self._style()
        about = self.file.core_properties
        about.title, about.author = printable(document.title)[:250], ""
        about.comments = about.last_modified_by = ""
        about.created = about.modified = datetime.datetime.now(datetime.UTC)

    def _style(self) -> None:
        styles: Any = self.file.styles
        styles["Normal"].font.name, styles["Normal"].font.size = _FONT, Pt(10.5)
        styles["Normal"].paragraph_format.space_after = Pt(6)
        styles["Normal"].paragraph_format.line_spacing = 1.05
        for name in ("Title", "Caption", *(f"Heading {level}" for level in (1, 2, 3, 4))):
            styles[name].font.color.rgb = RGBColor(0, 0, 0)
        styles["Title"].font.size, styles["Caption"].font.bold = Pt(20), False
        for name, size, after in (
            ("Table Text", 9, 1),
            ("Wide Table Text", 7.5, 1),
            ("Detail", 9, 2),
            ("toc 1", 10.5, 1),
        ):
            style = styles.add_style(name, styles["Normal"].type)
            style.base_style, style.font.size = styles["Normal"], Pt(size)
            style.paragraph_format.space_after = Pt(after)

    def add(self, *pieces: str) -> None:
        end = self.file.element.body[-1]  # the page's settings, which must stay last
        for element in list(parse_xml(f"<w:body {_W}>{''.join(pieces)}</w:body>")):
            end.addprevious(element)

    def caption(self, kind: str, text: str, again: bool = False) -> str:
        self.numbers[kind] += not again
        number = _run(str(self.numbers[kind]), True)
        field = number if again else f'<w:fldSimple w:instr="SEQ {kind}">{number}</w:fldSimple>'
        return _paragraph(
            _run(f"{kind} ", True) + field + _run(f". {text}"), "Caption", kind == "Table"
        )

    def heading(self, at: int, heading: Heading) -> str:
        start, end = (
            f'<w:bookmarkStart w:id="{at}" w:name="_Toc{at}"/>',
            f'<w:bookmarkEnd w:id="{at}"/>',
        )
        return _paragraph(start + _run(heading.text) + end, f"Heading{heading.level}")

    def contents(self) -> list[str]:
        """A table of contents that Word can update. Until then it has links and no page numbers."""
        links = [
            f'<w:hyperlink w:anchor="_Toc{at}">{_run(heading.text)}</w:hyperlink>'
            for at, heading in self.document.headings
        ]
        begin, separate, end = (
            f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>'
            for kind in ("begin", "separate", "end")
        )
        links[0] = (
            f'{begin}<w:r><w:instrText>TOC \\o "1-1" \\h</w:instrText></w:r>{separate}{links[0]}'
        )
        links[-1] += end
        return [_paragraph(_run("Contents"), "TOCHeading"), *(_paragraph(x, "toc1") for x in links)]

    def picture(self, picture: Picture) -> None:
        for at, figure in enumerate(picture.figures):
            across, down = figure.get_size_inches()
            width = min(across, _WIDTH / 1440, _TALLEST_FIGURE * across / down)
            paragraph = self.file.add_paragraph()
            paragraph.paragraph_format.keep_with_next = True
            paragraph.add_run().add_picture(io.BytesIO(to_bytes(figure, ".png")), Inches(width))
            paragraph.paragraph_format.element.xpath(".//wp:docPr")[0].set(
                "descr", printable(picture.alt)
            )
            part = f", part {at + 1} of {len(picture.figures)}" * (len(picture.figures) > 1)
            said = picture.caption * (at == len(picture.figures) - 1)
            self.add(self.caption("Figure", f"{picture.name}{part}. {said}", again=at > 0))

    def tables(self, table: Table) -> list[str]:
        return [_table(strip) + _paragraph("", "Detail") for strip in _printable_table(table)]

    def card(self, card: Card) -> list[str]:
        lines: Sequence[str] = [*card.lines, *card.notes, *filter(None, [card.rest])]
        pieces = [_paragraph(_run(card.title), "Heading4")]
        pieces += [_paragraph(_run(line), "Detail", keep=bool(card.table)) for line in lines]
        return pieces + (self.tables(card.table) if card.table else [])

    def write(self) -> None:
        self.add(_paragraph(_run(self.document.title), "Title"))
        for at, block in enumerate(map(typeset, self.document.blocks)):
            match block:
                case Heading():
                    self.add(self.heading(at, block))
                case Paragraph():
                    self.add(_paragraph(_run(block.text, block.style == "headline"), "Normal"))
                case Items():
                    style = "Normal" if block.style == "references" else "ListBullet"
                    self.add(*(_paragraph(_run(text), style) for text in block.texts))
                case Table():
                    self.add(self.caption("Table", block.caption), *self.tables(block))
                case Picture():
                    self.picture(block)
                case Card():
                    self.add(*self.card(block))
                case Contents():
                    self.add(*self.contents())


def as_word(document: Document) -> bytes:
    writer, content = _Writer(document.for_paper()), io.BytesIO()
    writer.write()
    writer.file.save(content)
    return content.getvalue()
