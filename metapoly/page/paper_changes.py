"""What the Papers step does to a draft. A correction that cannot be read is refused."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from metapoly.errors import refusal
from metapoly.page.draft import Draft, DraftPaper
from metapoly.page.library import Library, paper_in
from metapoly.papers.picking import (
    Pick,
    held_results,
    results_named,
    variables_in,
    with_result,
    with_result_renewed,
    without_result,
)
from metapoly.papers.reading import MARK, ReadPaper
from metapoly.wording import count, quote


class Done(NamedTuple):
    """What to tell after a change, and the table to show if that is another."""

    notice: str = ""
    table: str = ""


def _is_of_result(key: str) -> bool:
    return key.partition(".")[0] != MARK and "".join(key.split(".")[1:2]).isdigit()


def _answers_moved(before: ReadPaper, after: ReadPaper) -> dict[str, str]:
    """Return the answers for single results under their new ids. They go with their cells."""

    def places(paper: ReadPaper) -> dict[str, object]:
        return {
            x.id: (table.id, x.cells, *x.study) for table in paper.tables for x in table.results
        }

    old, new = places(before), {place: name for name, place in places(after).items()}
    answers = (
        (*key.rsplit(".", 1), x) for key, x in before.corrections.items() if _is_of_result(key)
    )
    return {f"{new[old[name]]}.{key}": x for name, key, x in answers if old[name] in new}


def _keep(draft: Draft, library: Library, label: str, paper: DraftPaper) -> ReadPaper:
    read = library.read(draft, paper)
    draft.change(
        label, draft.tree, tuple(paper if x.digest == paper.digest else x for x in draft.papers)
    )
    return read


def correct(
    draft: Draft, library: Library, paper: str, value: str | Mapping[str, str], key: str = ""
) -> Done:
    """Set one correction by its `key`, or several. An empty value takes a correction back."""
    own = paper_in(draft, paper)
    changes = {key: value} if isinstance(value, str) else value
    if not any(x.strip() or name in own.corrections for name, x in changes.items()) and not key:
        raise refusal("Nothing has been filled in yet.", "Choose or type it first.")
    told = own.corrections | {name: text.strip() for name, text in changes.items()}
    told = {name: text for name, text in told.items() if text}
    if not all(map(_is_of_result, changes)):
        of_tables = {name: text for name, text in told.items() if not _is_of_result(name)}
        after = library.read(draft, own._replace(corrections=of_tables))
        told = of_tables | _answers_moved(library.read(draft, own), after)
    _keep(draft, library, "Correct a table", own._replace(corrections=told))
    return Done()


def type_cell(draft: Draft, library: Library, paper: str, key: str, value: str) -> Done:
    """Put other text in a cell. One that is emptied holds a dash."""
    return correct(draft, library, paper, value.strip() or "-", key)


def reset(draft: Draft, library: Library, paper: str, table: str) -> Done:
    """Take back every correction to one table, or with `table` empty to the whole paper."""
    own = paper_in(draft, paper)
    rest = {k: x for k, x in own.corrections.items() if table and k.partition(".")[0] != table}
    papers = (own._replace(corrections=rest) if x is own else x for x in draft.papers)
    draft.change("Take back corrections", draft.tree, tuple(papers))
    return Done()


def mark(draft: Draft, library: Library, paper: str, value: list[str]) -> Done:
    """Read a table in the part of a page that `value` gives: the page, and its four edges."""
    own = paper_in(draft, paper)
    number = sum(key.startswith(f"{MARK}.") for key in own.corrections) + 1
    marked = own._replace(corrections=own.corrections | {f"{MARK}.{number}": ",".join(value)})
    table = next(x for x in library.read(draft, marked).tables if x.id == f"M{number}")
    if table.problem:
        raise refusal(table.problem, "Or mark out another part.")
    _keep(draft, library, "Mark out a table", marked)
    return Done(table=table.id)


def pick(draft: Draft, library: Library, paper: str, result: str, value: Mapping[str, str]) -> Done:
    """Add a result to the review, under a `pair` that it has, or the names in the form's boxes."""
    variables = [value["first"], value["second"]]
    if "pair" in value:
        variables = variables_in(draft.tree)[int(value["pair"])]
    elif not all(name.strip() for name in variables):
        raise refusal("Each variable needs a name.", "Type what the review calls it.")
    if answers := {
        key: x for key, x in value.items() if key.startswith(f"{result}.") and x.strip()
    }:
        correct(draft, library, paper, answers)  # typed in a question's box, and not yet sent
    read = library.read(draft, paper_in(draft, paper))
    choice = Pick([" ".join(x.split()) for x in variables], value["study"], "reverse" in value)
    tree, study = with_result(draft.tree, read, result, choice)
    draft.change(f"Add a result of {study}", tree)
    return Done(f"{quote(' and '.join(variables))} from {study} is in the review.")


def pick_matrix(draft: Draft, library: Library, paper: str, table: str, value: str) -> Done:
    """Add all of a table's correlations to the study called `value`, under the table's names."""
    read, tree = library.read(draft, paper_in(draft, paper)), draft.tree
    names = results_named(tree, read, [table], Pick())
    for name in names:
        tree, value = with_result(tree, read, name, Pick(study=value))
    draft.change(f"Add the correlations of {value}", tree)
    added = f"{count(len(names), 'correlation')} from {value} went into the review."
    return Done(f"{added} Variables can be merged or reversed on the Results step.")


def renew(draft: Draft, library: Library, paper: str, result: str) -> Done:
    """Give a result in the review the numbers that its table is now read to have."""
    read = library.read(draft, paper_in(draft, paper))
    draft.change("Update a result", with_result_renewed(draft.tree, read, result))
    return Done("The review now has the numbers that are shown here.")


def unpick(draft: Draft, library: Library, paper: str, result: str) -> Done:
    """Take a result out of the review."""
    read, before = library.read(draft, paper_in(draft, paper)), len(draft.studies)
    study = held_results(draft.tree, read)[result].study
    draft.change("Take a result out", without_result(draft.tree, read, result))
    if len(draft.studies) == before:
        return Done(f"That result of {study} is out of the review.")
    return Done(
        f"That was the only result of {study}, so the study has gone too, with its name and any "
        "moderators. Undo brings it back."
    )


def close(draft: Draft, library: Library, paper: str) -> Done:
    """Close a paper. What was picked from it stays in the review."""
    own = paper_in(draft, paper)
    draft.change(f"Close {own.name}", draft.tree, tuple(x for x in draft.papers if x is not own))
    lost = " Your corrections to it are dropped; Undo brings them back." * bool(own.corrections)
    return Done(
        f"{own.name} is closed. Anything that you picked from it stays in the review.{lost}"
    )


# Each may have a paper to read, so the worker does it.
ON_PAPERS: dict[str, Callable[..., Done]] = {
    each.__name__: each
    for each in (correct, type_cell, reset, mark, pick, pick_matrix, renew, unpick, close)
}
