"""The result of a meta-analysis, and its outputs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Unpack

from metapoly.analysis.choices import merge
from metapoly.analysis.findings import Findings
from metapoly.analysis.names import check_moderator_names
from metapoly.analysis.outcome import Outcome
from metapoly.analysis.run import completed
from metapoly.api.keywords import ForestLook
from metapoly.api.saving import Destination, reported, saved
from metapoly.report import common, data, sections
from metapoly.report.layout import Console, stdout_encoding
from metapoly.report.text import review_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Analysis(Findings):
    """A meta-analysis. It is frozen, prints as the command does, and is named as the JSON is.

    Attributes
    ----------
    pooled
        `rho`, `ci_low`, `ci_high`, `pi_low`, `pi_high`, `p`, `k`, and `estimate` and `se` on the
        pooling `scale`.
    heterogeneity
        `tau2` with its interval, `i2`, `q`, `q_df` and `q_p`.
    normality
        For tables larger than 2×2: how many `tables` were tested, how many are `poor`, and the `p`
        of the test that they all fit.
    studies : tuple
        Each study that was entered: `id`, `kind`, `n`, `rho`, `se`, `ci_low`, `ci_high`, `weight`,
        `included` and `notes`.
    notes : tuple of Note
        Those about the review as a whole.
    settings
        The settings as they were used.
    subgroups, regression, cumulative, sensitivity, small_study
        None unless asked for.
    moderator_table : tuple
        With `tabulate`: each moderator's `levels`, any `slope`, `test`, `p`, `p_holm` and `r2`.
    assumptions : tuple
        With `sensitivity`: `rho_low` to `rho_high` under other copulas or population shares.
    equivalents : tuple
        The pooled result as `d`, and with `risk` as `or_per_sd`, `or_thirds` and `rr_thirds`.
    usual
        Hedges' g or the log odds ratio, where every study has that `measure`.
    skipped : tuple
        Analyses that did not apply, each with its `reason`.
    uncorrected
        With `correct_reliability`: the pooled result without it.
    readings : tuple
        For each sheet: its five `answers`, its `columns`, `groupings` and `rows`, its complete
        reading as `data`, and its open `questions`.
    pooled_across : tuple
        Each `column` in which one study's pooled effects differ, with its `levels`.
    provisional : bool
        True while a question is open.
    version, title, files
    """

    _outcome: Outcome = field(compare=False)

    def __str__(self) -> str:
        return review_text(self, Console(stdout_encoding()))

    def _summary(self) -> Mapping[str, Any]:
        pooled, warned = self.pooled, len(sections.warnings(self))
        result: dict[str, Any] = {
            "rho": pooled.rho,
            "ci": (pooled.ci_low, pooled.ci_high),
            "k": pooled.k,
        }
        result |= {"i2": self.heterogeneity.i2, "model": pooled.model}
        return result | {"provisional": self.provisional or None, "warnings": warned or None}

    def _row(self) -> dict[str, Any]:
        where = getattr(self, "where", {})
        return {**where, "k": self.pooled.k, **data.pooled_record(self)}

    def _warnings(self) -> list[str]:
        warnings = (f"Warning: {text}" for text in sections.brief_warnings(self))
        return [*[f"{common.PROVISIONAL}."] * self.provisional, *warnings]

    @property
    def _inputs(self) -> tuple[str, ...]:
        return self._outcome.review.real_paths

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the JSON output has it.

        Returns
        -------
        dict
        """
        return data.to_plain(self)

    def records(self) -> list[dict[str, Any]]:
        """Return a row for each study, with its notes and moderators, as a dict."""
        return data.study_records(self)

    def forest(
        self,
        path: Destination | None = None,
        *,
        ax: "Axes | None" = None,
        **look: Unpack[ForestLook],
    ) -> "Figure":
        """The forest plot, with weights, any subgroups, and the prediction interval.

        Parameters
        ----------
        path : path, optional
            Also save the figure here, as SVG, PDF, PNG or TIFF by its extension.
        ax : matplotlib.axes.Axes, optional
            Draw on these axes, and return their figure. A plot with a table or several panels is
            set inside them, so give it room.
        **look
            `order`, `columns`, `limits`, `label`, `directions` and `width`, in place of the
            settings `forest_order` and so on.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from metapoly.report.figures import forest, rows

        given = self._outcome.asked.model_dump(exclude_unset=True)
        asked = merge(self._outcome.review, given | {f"forest_{k}": v for k, v in look.items()})
        if look:
            check_moderator_names(self._outcome.review, asked)
        changes = {key: value for key, value in asked if key.startswith("forest_")}
        findings = replace(self, settings=self.settings.model_copy(update=changes))
        return saved(
            lambda: rows.draw_sheet(forest.forest_sheet(findings), ax=ax), path, self._inputs
        )

    def funnel(self, path: Destination | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """The contour-enhanced funnel plot. The rest is as for `forest`."""
        from metapoly.report.figures import scatter

        return saved(lambda: scatter.funnel(outcome_of(self), ax), path, self._inputs)

    def bubble(self, path: Destination | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """The meta-regression's bubble plot. The rest is as for `forest`."""
        from metapoly.report.figures import scatter

        return saved(lambda: scatter.bubble(outcome_of(self), ax), path, self._inputs)

    def orchard(self, path: Destination | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Each level's estimate over its effects. The rest is as for `forest`."""
        from metapoly.report.pictures import whole_figure

        return saved(lambda: whole_figure(outcome_of(self), "Orchard plot", ax), path, self._inputs)

    def cluster_forest(
        self, path: Destination | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """The forest plot by cluster. The rest is as for `forest`."""
        from metapoly.report.pictures import whole_figure

        name = "Forest plot by cluster"
        return saved(lambda: whole_figure(outcome_of(self), name, ax), path, self._inputs)

    def ratio_plot(self, path: Destination | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Each study's ratios, and the pooled ρ's curve. The rest is as for `forest`."""
        from metapoly.report.figures.ratios import ratio_plot

        return saved(lambda: ratio_plot(outcome_of(self), ax), path, self._inputs)

    def leave_one_out_plot(
        self, path: Destination | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """The result without each study in turn. The rest is as for `forest`."""
        from metapoly.report.figures import forest, rows

        def draw() -> "Figure":
            findings = self if self.sensitivity else completed(self._outcome).findings
            return rows.draw_sheet(forest.leave_one_out_sheet(findings), ax=ax)

        return saved(draw, path, self._inputs)

    def report(self, path: Destination | None = None, supplement: Destination | None = None) -> str:
        """The full report, with the sensitivity and small-study analyses wherever they apply.

        Parameters
        ----------
        path : path, optional
            Also save it here. A name that ends in .html gives that page, and .docx a Word file.
        supplement : path, optional
            Save the long tables and plots here, as .docx, .html or .xlsx. The Word file of a large
            review leaves them out.

        Returns
        -------
        str
            A self-contained HTML page.
        """
        from metapoly.report.document import review_document

        return reported(
            lambda: review_document(completed(outcome_of(self))), path, supplement, self._inputs
        )


def publish(outcome: Outcome) -> Analysis:
    return Analysis(**vars(outcome.findings), _outcome=outcome)


def outcome_of(analysis: Analysis) -> Outcome:
    return replace(analysis._outcome, findings=analysis)
