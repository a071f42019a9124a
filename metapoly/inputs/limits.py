"""Limits on input, set far above real use so that a wrong file is refused quickly."""

from metapoly.errors import NOWHERE, InputError, Place, refusal

FILE_BYTES = 10_000_000
VALUES = 1_000_000  # in one study file, with YAML aliases expanded
SHEET_BYTES = 60_000_000
SHEET_VALUES = 3_000_000
UNPACKED_BYTES = 400_000_000
NESTING = 20
STUDIES = 40_000  # effects, to be exact
VARIABLES = 30  # in a pooled matrix
CATEGORIES = 100
SAMPLE_SIZE = 1e12
MAGNITUDE = 1e100
FAULTS = 1_000  # in one block
PROBLEMS = 50_000  # reading stops once this many are found

PAPERS = 200  # open on the page at once
PAPER_BYTES = 50_000_000
PAPER_PAGES = 300
PAPER_SECONDS = 60  # for the PDF library, with one paper
PAPER_MEMORY = 2_000_000_000  # bytes, likewise, where the system can enforce it
PAPER_TABLES = 300
PAPER_CELLS = 100_000  # in all of a paper's tables
TABLE_CELLS = 10_000

RAW_FILE_BYTES = 200_000_000
RAW_VALUES = 20_000_000
RAW_COLUMNS = 2_000


def exceeded(what: str, place: Place = NOWHERE) -> InputError:
    return refusal(
        f"There is more here than metapoly reads: {what}.",
        "Check that this is the file you meant, and remove what the analysis does not need.",
        place,
        "too_large",
    )


def too_deep(place: Place = NOWHERE) -> InputError:
    return exceeded(f"the limit is {NESTING} levels of nesting", place)


def too_many_categories(place: Place = NOWHERE) -> InputError:
    return exceeded(f"the limit is {CATEGORIES} categories", place)


def too_many_studies(place: Place = NOWHERE) -> InputError:
    return exceeded(f"the limit is {STUDIES:,} studies", place)


def too_many_values(place: Place, limit: int = VALUES) -> InputError:
    return exceeded(f"the limit is {limit:,} values in one file", place)


def too_many_bytes(place: Place, limit: int) -> InputError:
    return exceeded(f"the limit is {limit // 10**6} MB for one file", place)


def too_many_cells() -> InputError:
    return exceeded(f"the limit is {PAPER_CELLS:,} cells in a paper's tables")
