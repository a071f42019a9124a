"""Compares the published method with the paper's Tables 1 and 2, for N of 100 or more."""

from pathlib import Path

import pandas as pd

import metapoly as mp

REPLICATES, PAPERS_REPLICATES = 10_000, 1_000
CELL = ["data", "categories", "n", "rho"]


def main():
    printed = pd.read_csv(Path(__file__).with_name("paper.csv"), comment="#").set_index(CELL)
    found = mp.simulate(preset="paper", n=[100, 500, 1000], replicates=REPLICATES).to_frame()
    ours = found[found.method == "published"].set_index(CELL)
    printed = printed.loc[ours.index]

    # Three Monte Carlo standard errors of the difference. A mean SE has almost none, so it gets 2%.
    error = 3 * ours.sd * (1 / REPLICATES + 1 / PAPERS_REPLICATES) ** 0.5
    allowed = pd.DataFrame(
        {
            "mean": error,
            "sd": error / 2**0.5,
            "rmse": error / 2**0.5,
            "mean_se": 0.02 * ours.mean_se,
        }
    )
    outside = (ours[allowed.columns] - printed).abs() > allowed
    print(f"{(~outside.any(axis=1)).sum()} of {len(ours)} cells match on all four figures.\n")
    both = pd.DataFrame({"printed": printed.stack(), "ours": ours[printed.columns].stack()})
    print(both[outside.stack()].round(4).to_string())
    print("\nPrinted SD over ours:")
    print((printed.sd / ours.sd).groupby(["data", "n"]).agg(["min", "max"]).round(3).to_string())

    found["se_over_sd"] = found.mean_se / found.sd
    ranges = found.groupby(["method", "data"])[["bias", "se_over_sd", "coverage"]].agg(
        ["min", "max"]
    )
    print(f"\nOver the same cells:\n{ranges.round(3).to_string()}")


if __name__ == "__main__":
    main()
