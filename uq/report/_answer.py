"""What a report says of the whole study before its appendix: the results, and what limits their accuracy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from uq.analyses.common._summary import Summary, odd_shares_note
from uq.display import _cells as cells
from uq.display._figure import ReportFigure
from uq.display._table import Minor, Row, TableContent
from uq.experiment._exact import exact_note
from uq.experiment._overview import Measured
from uq.experiment._statement import Statement
from uq.formulas._marked import Marked, joined, quantity
from uq.report._results import flow_figure, in_a_sentence, results_tables

_MOST_ERRORS, _LEAST_SHARE = 5, 0.01
_MOST_INPUTS = 4


@dataclass(frozen=True)
class Answer:
    summaries: Sequence[Summary]  # of the analyses, in their order
    statements: Sequence[Statement]
    coverage: float

    @property
    def _measured(self) -> list[Measured]:
        fitted = self.statements[0].overview.measured.values() if self.statements else ()
        return [*(x for summary in self.summaries for x in summary.measured), *fitted]

    @property
    def _variables(self) -> dict[str, Sequence[str]]:
        return dict(self.statements[0].overview.variables) if self.statements else {}

    @property
    def _main(self) -> Measured | None:
        named = next((summary.main for summary in self.summaries if summary.measured), None)
        return next((x for x in self._measured if named in (None, x.name)), None)

    def tables(self, is_taken: bool) -> Iterator[TableContent]:
        """`is_taken` says whether results of one value have the name `results`."""
        variables = list(dict.fromkeys(name for own in self._variables.values() for name in own))
        main = self._main.name if self._main else ""
        yield from results_tables(self._measured, main, variables, self.coverage, is_taken)

    def headline(self) -> str:
        """Empty if the study finds only constants."""
        main = self._main if any(x.measured for x in self.summaries) else None
        return in_a_sentence(main, self.coverage) if main else ""

    def figures(self) -> Iterator[ReportFigure]:
        if self._main:
            yield from flow_figure(self._main, self._variables, self.coverage)

    def largest_errors(self) -> Iterator[TableContent]:
        summary = next((x for x in self.summaries if x.main), None)
        if not summary or not summary.shares or (len(summary.shares) == 1 and not summary.measured):
            return
        lines = summary.shares
        shown = [x for x in lines[:_MOST_ERRORS] if abs(x.share) >= _LEAST_SHARE]

        def rows() -> Iterator[Row]:
            for x in lines:
                names = x.inputs.split(", ")
                more = f" and {len(names) - _MOST_INPUTS} more" if len(names) > _MOST_INPUTS else ""
                row = {
                    "error": cells.error_name(x.error, x.inputs),
                    "on": cells.inputs(", ".join(names[:_MOST_INPUTS])) + more,
                    "kind": x.kind,
                    "share of the variance": cells.percent(x.share),
                }
                yield row if x in shown else Minor(row)

        name = summary.main if isinstance(summary.main, Marked) else quantity(summary.main)
        title = "What limits the accuracy of " + name + (f" (mean of {summary.over})" if summary.over else "")
        note = odd_shares_note(x.share for x in shown)
        shares = (cells.error_name(x.error, x.inputs) + f" {cells.percent(x.share, 0)}" for x in shown)
        gist = title + ": " + joined(", ", shares) + f" of the variance. {note}".rstrip()
        yield TableContent(
            "largest-errors",
            title,
            rows,
            lambda: pd.DataFrame(lines),
            [note, *exact_note(summary.exact)],
            brief=False,
            answer=True,
            gist=gist,
        )
