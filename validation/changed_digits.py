"""How often a table's checks catch one wrong digit in a result that they had confirmed.

    python validation/changed_digits.py [TABLES]

The tables are those of the round-trip test. A slip is caught if the result is no longer confirmed.
Of those that are not, the last columns say how far ρ moved, in SEs.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests" / "papers"))

if __name__ == "__main__":
    from test_round_trip import outcomes_of_changed_digits

    seeds = range(1_000, 1_000 + int([*sys.argv, 1_000][1]))
    found = [
        x for kind in ("characteristics", "ratios") for x in outcomes_of_changed_digits(kind, seeds)
    ]
    print("form,changed,caught,median shift,largest shift,moved over half an SE")
    for form in ("table", "ratios", "groups"):
        shifts = [shift for name, shift in found if name == form]
        missed = np.array([shift for shift in shifts if shift is not None])
        numbers = 1 - len(missed) / len(shifts), np.median(missed), missed.max()
        print(
            form, len(shifts), *np.round([*numbers, np.sum(missed > 0.5) / len(shifts)], 3), sep=","
        )
