"""Writes small PDFs for the tests, with text at given places in fonts that every reader has."""

import zlib

WIDTH, HEIGHT = 595, 842
_FONTS = {
    "plain": "/Helvetica /Encoding 3 0 R",
    "bold": "/Helvetica-Bold /Encoding 3 0 R",
    "signs": "/Times-Roman /Encoding 3 0 R",  # stands for a publisher's font of signs
}
_OWN_CODES = {"−": "\x01", "≥": "\x02"}
_NARROW = dict.fromkeys(" .,:;/()[]ijltfrI-", 0.29) | dict.fromkeys("mwMW%", 0.85)


def width_of(text, size):
    return size * sum(_NARROW.get(x, 0.68 if x.isupper() else 0.556) for x in text)


class Page:
    """Places are in points from the top left. A `turned` page is read on its side."""

    def __init__(self, turned=False):
        self.parts = [f"0 1 -1 0 {WIDTH} 0 cm"] if turned else []
        self.height = WIDTH if turned else HEIGHT

    def text(self, x, y, text, size=8, font="plain", before=""):
        """`before` has operators that hold for this text alone, such as a colour."""
        code = "".join(_OWN_CODES.get(each, each) for each in text).encode("cp1252").hex()
        place = f"{x:.2f} {self.height - y:.2f} Td"
        self.parts.append(f"q BT {before} /{font} {size} Tf {place} <{code}> Tj ET Q")
        return x + width_of(text, size)

    def rule(self, left, right, y):
        self.parts.append(f"0.5 w {left} {self.height - y} m {right} {self.height - y} l S")

    def cover(self, left, top, right, bottom):
        box = f"{left} {self.height - bottom} {right - left} {bottom - top}"
        self.parts.append(f"q 1 g {box} re f Q")

    def image(self, left, top, right, bottom):
        place = f"{right - left} 0 0 {bottom - top} {left} {self.height - bottom} cm"
        self.parts.append(f"q {place} BI /W 2 /H 1 /BPC 8 /CS /G /F /AHx ID 80c0> EI Q")

    def prose(self, y, lines=3, left=40):
        for at in range(lines):
            words = "and the made-up people of this made-up study were asked about the same things"
            self.text(left, y + 11 * at, words, 9)

    def table(self, rows, y, heading_rows=1, centred=False, has_rules=True, left=40):
        """Draw rows of text, and return where they end. Two spaces before a label indent it."""
        widths = [max(width_of(x, 8) for x in column) + 16 for column in zip(*rows, strict=True)]
        for at, row in enumerate([*rows, None]):
            if has_rules and at in (0, heading_rows, len(rows)):
                self.rule(left, left + sum(widths), y + 3)
                y += 2
            y += 12
            for column, text in enumerate(row or ()):
                spare = (widths[column] - width_of(text, 8)) / 2 if centred and column else 0
                x = left + sum(widths[:column]) + spare + 8 * text.startswith("  ")
                if text:
                    self.text(x, y, text.strip())
        return y


def pdf(*pages, info="", trailer=""):
    """Return the bytes of a PDF. `info` and `trailer` have further entries for those parts."""
    fonts = " ".join(
        f"/{k} <</Type /Font /Subtype /Type1 /BaseFont {x}>>" for k, x in _FONTS.items()
    )
    kids = " ".join(f"{5 + 2 * at} 0 R" for at in range(len(pages)))
    objects = [
        b"<</Type /Catalog /Pages 2 0 R>>",
        f"<</Type /Pages /Kids [{kids}] /Count {len(pages)}>>".encode(),
        b"<</BaseEncoding /WinAnsiEncoding /Differences [1 /minus /greaterequal]>>",
        f"<<{info}>>".encode(),
    ]
    for page in pages:
        stream = zlib.compress("\n".join(page.parts).encode())
        about = f"/MediaBox [0 0 {WIDTH} {HEIGHT}] /Resources <</Font <<{fonts}>>>>"
        objects.append(
            f"<</Type /Page /Parent 2 0 R {about} /Contents {len(objects) + 2} 0 R>>".encode()
        )
        objects.append(
            b"<</Length %d /Filter /FlateDecode>>\nstream\n%s\nendstream" % (len(stream), stream)
        )
    content, starts = b"%PDF-1.4\n", []
    for number, each in enumerate(objects, 1):
        starts.append(len(content))
        content += b"%d 0 obj\n%s\nendobj\n" % (number, each)
    index = "".join(f"{start:010} 00000 n \n" for start in starts)
    end = f"xref\n0 {len(starts) + 1}\n0000000000 65535 f \n{index}trailer\n"
    end += (
        f"<</Size {len(starts) + 1} /Root 1 0 R /Info 4 0 R {trailer}>>\nstartxref\n{len(content)}"
    )
    return content + f"{end}\n%%EOF\n".encode()
