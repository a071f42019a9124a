"""Simulates people, and prints their table in a random journal's style, in each kind of file."""

import html
import io
from typing import NamedTuple

import docx
import numpy as np
from pdf_writer import Page, pdf
from scipy import stats

GROUPS = [
    ["Low", "High"],
    ["None", "Mild", "Severe"],
    ["T1", "T2", "T3"],
    ["Quartile 1", "Quartile 2", "Quartile 3", "Quartile 4"],
    ["Never", "Former", "Current"],
]
MEASURES = [
    ("Age", 50, 12, 1),
    ("Weight", 75, 14, 1),
    ("Glucose", 5.4, 0.9, 2),
    ("Balance", -2, 6, 1),
]
EVENTS = ["Diabetes", "Married", "Employed"]
LEVELS = [("Health", ["Poor", "Fair", "Good"]), ("Income", ["Low", "Middle", "High"])]


class Printed(NamedTuple):
    """A table's text; the study of each result in it; and each result's cells, counted from 0."""

    caption: str
    rows: list
    notes: str
    studies: list
    cells: list


class Journal:
    """One style, and one sample of people."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.labels, self.people = self.choose(*GROUPS), int(self.random.integers(150, 2500))
        self.latent = self.random.normal(size=self.people)
        shares = np.arange(1, len(self.labels)) / len(self.labels) + self.random.uniform(
            -0.08, 0.08
        )
        group = np.digitize(self.latent, stats.norm.ppf(shares))
        self.groups = [group == at for at in range(len(self.labels))]
        self.sizes = [int(each.sum()) for each in self.groups]
        self.has_total, self.has_p, self.is_backwards = self.random.random(3) < (0.4, 0.7, 0.2)
        self.spread, self.pair = (
            self.choose("sd", "sd", "se"),
            self.choose("{} ± {}", "{}±{}", "{} ({})"),
        )
        self.count, self.dash = (
            self.choose("{} ({:.1f})", "{} ({:.1f}%)"),
            self.choose("–", ", ", " to "),
        )
        self.whole, self.minus = self.choose("{}", "{:,}"), self.choose("−", "-")
        self.says_in_rows, self.indent = self.choose(True, False), self.choose("  ", "")

    def choose(self, *options):
        return options[self.random.integers(len(options))]

    def related(self):
        rho = self.random.uniform(-0.25, 0.25)
        return rho * self.latent + np.sqrt(1 - rho**2) * self.random.normal(size=self.people)

    def row(self, label, cells, total="", p=None):
        cells = cells[::-1] if self.is_backwards else cells
        shown = (
            "" if p is None else p if isinstance(p, str) else "<0.001" if p < 0.001 else f"{p:.3f}"
        )
        return [label, *[total] * bool(self.has_total), *cells, *[shown] * bool(self.has_p)]

    def counted(self, flags):
        cells = [(int(flags[x].sum()), 100 * flags[x].mean()) for x in (*self.groups, slice(None))]
        return [self.count.format(self.whole.format(n), percent) for n, percent in cells]

    def means(self, name, centre, sd, digits):
        values = centre + sd * self.related()
        groups = [*(values[each] for each in self.groups), values]
        spreads = [x.std(ddof=1) / (np.sqrt(len(x)) if self.spread == "se" else 1) for x in groups]
        means = [f"{x.mean():.{digits}f}" for x in groups]
        spreads = [f"{x:.{digits + (self.spread == 'se')}f}" for x in spreads]
        star = self.choose("", "", "*")
        *cells, total = (
            self.pair.format(x.replace("-", self.minus), y)
            for x, y in zip(means, spreads, strict=True)
        )
        label = name + f", {self.pair.format('mean', self.spread.upper())}" * self.says_in_rows
        row = self.row(
            label, [*cells[:-1], cells[-1] + star], total, stats.f_oneway(*groups[:-1]).pvalue
        )
        numbers = {"mean": [*map(float, means[:-1])], self.spread: [*map(float, spreads[:-1])]}
        return [row], {"groups": {"labels": self.labels, "n": self.sizes} | numbers}

    def events(self, name):
        flags = self.related() > self.random.uniform(-0.6, 0.8)
        *cells, total = self.counted(flags)
        events = [int(flags[each].sum()) for each in self.groups]
        p = stats.chi2_contingency([events, np.subtract(self.sizes, events)]).pvalue
        row = self.row(name + ", n (%)" * self.says_in_rows, cells, total, p)
        return [row], {"table": {"rows": self.labels, "events": events, "totals": self.sizes}}

    def levels(self, name, labels):
        level = np.digitize(self.related(), [-0.6, 0.4])
        counts = [np.bincount(level[each], minlength=3).tolist() for each in self.groups]
        p, empty = stats.chi2_contingency(counts).pvalue, [""] * len(self.labels)
        rows = [self.row(name + ", n (%)" * self.says_in_rows, empty, p=p)]
        for at, label in enumerate(labels):
            *cells, total = self.counted(level == at)
            rows.append(self.row(self.indent + label, cells, total))
        return rows, {"table": {"rows": self.labels, "columns": labels, "counts": counts}}

    def characteristics(self):
        """Means, counts and levels, with the groups across the top."""
        sizes = [self.whole.format(n) for n in (*self.sizes, self.people)]
        if self.choose(True, False):
            sized = self.choose("{} (n = {})", "{} (N={})")
            *names, total = map(sized.format, [*self.labels, "Total"], sizes)
            rows = [self.row("Variable", names, total, "p")]
        else:
            rows = [
                self.row("Variable", self.labels, "All", "P value"),
                self.row("N", sizes[:-1], sizes[-1]),
            ]
        parts = [self.means(*x) for x in MEASURES[self.random.integers(3) :]]
        parts += [
            *map(self.events, EVENTS[self.random.integers(3) :]),
            self.levels(*self.choose(*LEVELS)),
        ]
        studies, cells, first = [], [], 1 + bool(self.has_total)
        for own, study in (parts[at] for at in self.random.permutation(len(parts))):
            lines = range(len(rows) + (len(own) > 1), len(rows) + len(own))
            cells.append([(y, x) for y in lines for x in range(first, first + len(self.labels))])
            rows += own
            studies.append(study)
        notes = f"Values are {self.pair.format('mean', self.spread.upper())} or n (%)."
        caption = "Table 1. Made-up people by exposure"
        return Printed(caption, rows, "" if self.says_in_rows else notes, studies, cells)

    def ratios(self):
        """Crude odds ratios with their counts, with the groups across the top or down the side."""
        ill = self.related() > 0.7
        cases = np.array([ill[each].sum() for each in self.groups])
        rest = self.sizes - cases
        logs, variances = np.log(cases / rest), 1 / cases + 1 / rest
        spans = np.outer(np.sqrt(variances + variances[0]), [0, -1.96, 1.96])
        found = np.exp((logs - logs[0])[:, None] + spans).round(2).tolist()[1:]
        printed = [f"{x:.2f} ({low:.2f}{self.dash}{high:.2f})" for x, low, high in found]
        counts = [[*map(self.whole.format, x)] for x in (cases.tolist(), self.sizes)]
        rows = [["Exposure", *self.labels], ["Cases", *counts[0]], ["N", *counts[1]]]
        rows.append(["Crude OR (95% CI)", self.choose("1.00", "1 (ref)", "Reference"), *printed])
        cells = [(3, x) for x in range(2, len(rows[0]))]
        if self.choose(True, False):
            rows, cells = [[*row] for row in zip(*rows, strict=True)], [x[::-1] for x in cells]
        study = {"measure": "or", "labels": self.labels, "adjusted_for": "none", "n": self.sizes}
        study |= {"estimate": [1, *(x[0] for x in found)], "ci": [None, *(x[1:] for x in found)]}
        study["cases"] = cases.tolist()
        return Printed(
            "Table 1. Odds ratios for a made-up illness", rows, "", [{"ratios": study}], [cells]
        )

    def correlations(self):
        """A lower or an upper triangle."""
        names, is_lower = ["Worry", "Sleep", "Fatigue", "Pain"], self.choose(True, False)
        found = np.corrcoef([self.latent, *(self.related() for _ in range(3))]).round(2) + 0.0
        rows, diagonal = [["Variable", "1", "2", "3", "4"]], self.choose("1", "—", "1.00")
        spots = [(y, x) for y in range(4) for x in range(4) if x != y and (x < y) == is_lower]
        for y, name in enumerate(names):
            rows.append([f"{y + 1}. {name}", *(diagonal if x == y else "" for x in range(4))])
        for y, x in spots:
            text = f"{found[y, x]:.2f}".replace("0.", "." if self.indent else "0.")
            rows[y + 1][x + 1] = text.replace("-", self.minus) + "**" * bool(abs(found[y, x]) > 0.1)
        studies = [{"correlation": {"r": found[spot], "n": self.people}} for spot in spots]
        caption = f"Table 1. Correlations (N = {self.people})"
        return Printed(caption, rows, "", studies, [[(y + 1, x + 1)] for y, x in spots])


def _markup(rows):
    def line(row, tag):
        texts = (html.escape(text).replace("  ", "\u2003") for text in row)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"


def as_html(table):
    parts = f"<h3>{table.caption}</h3>{_markup(table.rows)}<p>{table.notes}</p>"
    return f"<html><div>{parts}</div>".encode()


def as_xml(table, front=""):
    about = f"<caption>{table.caption}</caption><table-wrap-foot>{table.notes}</table-wrap-foot>"
    wrap = f"<table-wrap>{about}{_markup(table.rows)}</table-wrap>"
    return f"<article><front>{front}</front><body>{wrap}</body></article>".encode()


def as_text(table):
    return "\n".join([table.caption, *map("\t".join, table.rows), table.notes]).encode()


def as_word(table):
    document = docx.Document()
    document.add_paragraph(table.caption)
    grid = document.add_table(len(table.rows), len(table.rows[0]))
    for row, texts in zip(grid.rows, table.rows, strict=True):
        for cell, text in zip(row.cells, texts, strict=True):
            cell.text = text
    document.add_paragraph(table.notes)
    document.save(file := io.BytesIO())
    return file.getvalue()


def pdf_page(table, turned=False, **style):
    page = Page(turned)
    page.prose(50)
    page.text(40, 110, table.caption, 9, "bold")
    end = page.table(table.rows, 115, **style)
    page.text(40, end, table.notes, 7)
    page.prose(end + 45)
    return page


def as_pdf(table):
    """The style follows from the table, so that one seed gives one file."""
    style = len(str(table.rows))
    is_wide = sum(max(map(len, column)) + 4 for column in zip(*table.rows, strict=True)) > 115
    return pdf(
        pdf_page(table, is_wide or style % 5 == 0, centred=style % 2, has_rules=style % 7 > 0)
    )


PRINTERS = {"html": as_html, "text": as_text, "pdf": as_pdf, "xml": as_xml, "word": as_word}
KINDS = ("characteristics", "ratios", "correlations")


def printed(seed, kind="characteristics"):
    return getattr(Journal(seed), kind)()


def with_digit_changed(table, cell, random):
    """Return the table with another digit in place of one in a cell."""
    rows = [[*row] for row in table.rows]
    text = rows[cell[0]][cell[1]]
    at = random.choice([at for at, character in enumerate(text) if character.isdigit()])
    digit = (int(text[at]) + random.integers(1, 10)) % 10
    rows[cell[0]][cell[1]] = f"{text[:at]}{digit}{text[at + 1 :]}"
    return table._replace(rows=rows)
