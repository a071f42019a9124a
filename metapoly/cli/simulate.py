"""`simulate`."""

from typing import Annotated

import typer

from metapoly.cli import flags, options, streams
from metapoly.cli.options import Format, option

Text = str | None
Several = list[str] | None


@flags.takes("data")
def simulate(
    context: typer.Context,
    paths: Annotated[Several, options.paths("A review to simulate copies of.")] = None,
    preset: Annotated[
        Text,
        option("default|alarms|coverage|paper", "A set of designs from the manual's validation."),
    ] = None,
    data: Annotated[Several, option("tables|groups", "What each study reports.")] = None,
    categories: Annotated[Several, option("2", "The number of categories.")] = None,
    n: Annotated[
        Several, option("100", "The sample size. For reviews, a range: 50-500.", "--n")
    ] = None,
    rho: Annotated[Several, option("0.5", "The true correlation.")] = None,
    method: Annotated[Several, option("irls,published", "Single studies: the estimators.")] = None,
    se: Annotated[
        Text, option("published|full", "Single studies: the published method's SE.")
    ] = None,
    k: Annotated[Several, option("NUMBER", "Simulate reviews of this many studies.", "--k")] = None,
    tau: Annotated[Several, option("0", "Reviews: the SD of Fisher's z between studies.")] = None,
    cuts: Annotated[Several, option("uniform|equal|rare", "Reviews: the cut points.")] = None,
    pooling: Annotated[
        Several,
        option("two-stage,one-stage", "Reviews: these, auto, hartung-knapp, r-scale or paper."),
    ] = None,
    model: Annotated[
        Text, option("fixed|random", "Reviews: by default, fixed where tau is 0.")
    ] = None,
    small_study: Annotated[
        bool, typer.Option("--small-study", help="Reviews: count false alarms of asymmetry too.")
    ] = False,
    level: Annotated[Text, option("0.95", "The level of the intervals.")] = None,
    replicates: Annotated[Text, option("1000", "Replicates in each cell.")] = None,
    seed: Annotated[Text, option("1", "The same seed gives the same result.")] = None,
    workers: Annotated[Text, option("NUMBER", "Cores to use; by default all.")] = None,
    where: options.Where = None,
    correct_reliability: options.Reliability = None,
    format: Format = None,
) -> None:
    """Check bias and coverage by simulation.

    Give a review, a preset, or a design. Options of a design take lists, as in --rho 0.2,0.5, and
    every combination is run.
    """
    from metapoly.api.loading import as_input
    from metapoly.api.simulation import prepare
    from metapoly.report import simulation
    from metapoly.report.progress import progress_bar

    format = options.output_format(format)
    lists = {"data": data, "categories": categories, "n": n, "rho": rho, "method": method, "k": k}
    lists |= {"tau": tau, "cuts": cuts, "pooling": pooling}
    design = {
        **{key: values or None for key, values in lists.items()},
        **{"preset": preset, "se": se, "model": model, "small_study": small_study or None},
        **{"level": level, "replicates": replicates, "seed": seed, "workers": workers},
        **{"where": where or None, "correct_reliability": correct_reliability},
    }
    prepared = prepare(
        as_input(options.expanded(paths), **flags.reading(context)) if paths else None, design
    )
    with progress_bar("Simulating") as bar:
        rows = prepared.run(bar.update)
        lines = {
            "text": simulation.text_lines(rows, prepared.level, streams.console()),
            "csv": simulation.csv_lines(rows),
            "json": simulation.json_lines(rows, prepared.plan.seed, prepared.level),
        }
        for line in lines[format]:
            bar.hide()
            streams.say(line)
