"""Times metapoly beside whichever peers are installed, on one thread, and compares the answers.

python benchmarks/run.py [tables] [matrix] [start] [scale] [one-stage] [sheets] [describe] [report]
    [moderators] [ratios] [page] [papers] [paths] [earlier]
"""

import os
import platform
import sys
import warnings

# Before numpy loads. R and the other child processes inherit these.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"


def main():
    import earlier
    import growth
    import outputs
    import page
    import papers
    import paths
    import peers
    import reading
    from measure import DISAGREEMENTS, processor

    from metapoly import ProvisionalWarning

    warnings.simplefilter("ignore", ProvisionalWarning)  # some sheets have questions on purpose
    parts = {
        "tables": peers.tables,
        "matrix": peers.matrix,
        "start": growth.start,
        "scale": growth.scale,
        "one-stage": growth.one_stage,
        "sheets": outputs.sheets,
        "describe": reading.describe,
        "report": outputs.report,
        "moderators": outputs.moderators,
        "ratios": growth.ratios,
        "page": page.clicks,
        "papers": papers.papers,
        "paths": paths.paths,
        "earlier": earlier.beside_the_last_release,
    }
    if unknown := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"There is no part called {unknown.pop()}. Choose from {', '.join(parts)}.")
    print(f"{processor()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or parts:
        print(f"\n{parts[name].__doc__}")
        parts[name]()
    if DISAGREEMENTS:
        sys.exit(f"The answers disagree: {'; '.join(DISAGREEMENTS)}")


if __name__ == "__main__":
    main()
