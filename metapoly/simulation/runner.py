"""Runs cells in batches on every core. A batch's random numbers depend on nothing else."""

import hashlib
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from metapoly.core.normal import Floats, numpy_defaults
from metapoly.simulation.review_level import ReviewCell
from metapoly.simulation.study_level import Row, StudyCell

Cell = StudyCell | ReviewCell


def _run_batch(cell: Cell, seed: int, start: int, size: int) -> Floats:
    name = hashlib.sha256(repr(cell.identity).encode()).digest()
    with numpy_defaults():
        return cell.run(np.random.default_rng([seed, start, *name]), size)


def run_cells(
    cells: Sequence[Cell],
    replicates: int,
    seed: int,
    workers: int | None,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[Row]:
    """Each cell's rows, in order, as soon as that cell is finished."""
    from joblib import Parallel, cpu_count, delayed

    batches = [
        (cell, start, min(cell.batch, replicates - start))
        for cell in cells
        for start in range(0, replicates, cell.batch)
    ]
    # The backend is named, since one that the calling program has chosen may not yield as it goes.
    jobs = min(workers or cpu_count(), len(batches))
    parallel = Parallel(jobs, backend="loky", return_as="generator")
    results = parallel(
        delayed(_run_batch)(cell, seed, start, size) for cell, start, size in batches
    )
    finished = []
    for done, ((cell, start, size), result) in enumerate(zip(batches, results, strict=True), 1):
        finished.append(result)
        if progress:
            progress(done, len(batches))
        if start + size == replicates:
            yield from cell.rows(np.concatenate(finished, axis=-1))
            finished = []
