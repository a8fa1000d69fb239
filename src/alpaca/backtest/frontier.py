"""The result of a sweep: its frontier, the best levels for a risk budget, and how they would have held."""

import textwrap
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.backtest.sweep_sums import Sums
from alpaca.limits.rules import is_accepted
from alpaca.market import setting_rules as rules
from alpaca.market.arguments import checked
from alpaca.market.arrow import from_numpy, from_strings, rows_at, to_numpy
from alpaca.market.calendar import Days, as_day
from alpaca.market.display import Summarised, Summary
from alpaca.market.errors import InputError
from alpaca.market.wording import percent

BUDGETED = "realised_coincidence"

_LEVELS = ["risk1", "risk3", "weights"]
_CANDIDATES_AT_ONCE = 64
_LEAST_CONFIDENCE, _MOST_CONFIDENCE = 0.5, 0.999  # Beyond it the draws would be too few.
_COMMENT_WIDTH = 78


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Summarised):
    """One row of `points` for each combination of weights and levels."""

    points: pa.Table
    importer: str | None
    problems: pa.Table
    _weights_were_given: bool
    _days: Days
    _timezone: str
    _sums: Sums

    def __eq__(self, other: object) -> bool:
        names = ("points", "importer", "problems", "_weights_were_given")
        return isinstance(other, Sweep) and all(getattr(self, name) == getattr(other, name) for name in names)

    @property
    def frontier(self) -> pa.Table:
        """The points that no other beats in both benefit and realised risk, by rising risk."""
        rows = np.flatnonzero(self.points["on_frontier"].to_pylist())
        risk = to_numpy(self.points[BUDGETED])[rows]
        return rows_at(self.points, rows[np.argsort(risk)]).drop_columns("on_frontier")

    def best(self, risk_budget: float, confidence: float | None = None) -> dict[str, Any]:
        """The point with the most benefit whose `realised_coincidence` is within the budget.

        Args:
            confidence: Hold the upper end of this interval against the budget, in place of the mean.
                At 0.95 that is `realised_coincidence_high`.

        Raises:
            InputError: No point is within the budget.
        """
        budget, confidence = checked_budget(risk_budget, confidence)
        point = _best_point(self._sums, budget, confidence)
        if point is None:
            raise InputError(_why_none(self._sums, budget, confidence))
        best: dict[str, Any] = self.points.drop_columns("on_frontier").slice(point, 1).to_pylist()[0]
        return best

    def walk_forward(self, risk_budget: float, confidence: float | None = None) -> pa.Table:
        """For each month but the first: the best levels of the months before, and what they realised in it.

        The columns are `month`, those of `frontier`, and `within_budget`. All but `month` are null where no
        point had been within the budget.
        """
        budget, confidence = checked_budget(risk_budget, confidence)
        months = self._sums.by_month()
        rows = []
        for month in months.values():
            earlier = self._sums.before(month)
            point = _best_point(earlier, budget, confidence) if earlier.parts else None
            points = np.array([point or 0])
            levels = self.points.select(_LEVELS).slice(point or 0, 1)
            risk = month.means[BUDGETED][points]
            within = from_numpy(is_accepted(risk, np.array(budget)), missing=np.isnan(risk))
            row = {name: levels[name] for name in _LEVELS}
            row |= {**month.figures(points), **month.details(points), "within_budget": within}
            if point is None:
                row = {name: pa.nulls(1, column.type) for name, column in row.items()}
            rows.append(pa.table(row))
        return pa.concat_tables(rows).add_column(0, "month", from_strings(list(months))).slice(1)

    def settings_block(
        self, risk_budget: float, confidence: float | None = None, *, valid_from: date | str | None = None
    ) -> str:
        """The best levels, as text for the end of `alpaca.toml`.

        Args:
            valid_from: The first day on which they hold. Without it they hold on past days too.
        """
        best = self.best(risk_budget, confidence)
        comments = [
            f"Best within a risk budget of {risk_budget:g}{at_confidence(confidence)}, on {self._days}: "
            f"realised {best[BUDGETED]:.3g} "
            f"(95 % interval {best[f'{BUDGETED}_low']:.3g} to {best[f'{BUDGETED}_high']:.3g}), "
            f"at a mean MEL of {best['mean_mel_mw']:.1f} MW.",
            *edge_notes(self.points, best),
        ]
        lines = [
            *(line for comment in comments for line in _comment(comment)),
            "[[acceptable_risk]]",
            *([f'importer = "{self.importer}"'] if self.importer else []),
            f"risk1 = {best['risk1']!r}",
            f"risk3 = {best['risk3']!r}",
        ]
        if valid_from is not None:
            lines.append(f"from = {as_day(valid_from, 'valid_from', self._timezone)}")
        else:
            lines += _comment(
                "Without `from`, these levels also replace those of past days in backtests and reports. "
                "To keep the past, give their first day:"
            )
            lines.append("# from = YYYY-MM-DD")
        if self._weights_were_given:
            advice = "If the file has a [fox] section, put the weights there. They hold on past days too."
            lines += ["", *_comment(advice), "[fox]", f"weights = [{best['weights']}]"]
        return "\n".join(lines) + "\n"

    def _summary(self) -> Summary:
        frontier = self.frontier
        shown = [*_LEVELS, "mean_mel_mw", BUDGETED, f"{BUDGETED}_low", f"{BUDGETED}_high", "saving_eur"]
        return Summary(
            str(self._days),
            {"importer": self.importer or "all"},
            {"points": self.points, "frontier": frontier, "problems": self.problems},
            {"Efficient frontier": frontier.select(shown + ["importer_saving_eur"] * bool(self.importer))},
        )


def on_frontier(benefit: NDArray[Any], risk: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Of points with equal benefit and risk only the first counts: the one with the strictest levels."""
    order = np.lexsort((-benefit, risk))
    best_so_far = np.maximum.accumulate(benefit[order])
    efficient = np.zeros(len(order), dtype=np.bool_)
    efficient[order] = np.concatenate([[True], best_so_far[1:] > best_so_far[:-1]])
    return efficient & ~np.isnan(risk)


def edge_notes(points: pa.Table, best: dict[str, Any]) -> list[str]:
    """Where the grid ends at a best level, though levels go on beyond it."""
    notes = []
    for name in ("risk1", "risk3"):
        tried, level = to_numpy(points[name]), best[name]
        if tried.min() < tried.max() and level in (tried.min(), tried.max()) and 0 < level < 1:
            end, beyond = ("highest", "higher") if level == tried.max() else ("lowest", "lower")
            notes.append(
                f"The best {name}, {level:g}, is on the edge of the grid: it is the {end} that was tried. "
                f"Sweep {beyond} levels too."
            )
    return notes


def at_confidence(confidence: float | None) -> str:
    return "" if confidence is None else f" at {percent(confidence)} confidence"


def confidence_rule(value: object) -> float:
    confidence = rules.share(value)
    if not _LEAST_CONFIDENCE <= confidence <= _MOST_CONFIDENCE:
        raise rules.RuleError(
            f"{confidence:g} is not from {_LEAST_CONFIDENCE} to {_MOST_CONFIDENCE}. For 95 % write 0.95."
        )
    return confidence


def checked_budget(risk_budget: object, confidence: object) -> tuple[float, float | None]:
    budget = checked("risk budget", rules.share, risk_budget)
    return budget, None if confidence is None else checked("confidence", confidence_rule, confidence)


def _best_point(sums: Sums, budget: float, confidence: float | None) -> int | None:
    """Of equal benefits the least risk wins, and then the strictest levels."""
    risk = sums.means[BUDGETED]
    ranked = np.lexsort((risk, -sums.benefit))
    candidates = ranked[is_accepted(risk[ranked], np.array(budget))]  # No bound lies below its mean.
    for start in range(0, len(candidates), _CANDIDATES_AT_ONCE):
        some = candidates[start : start + _CANDIDATES_AT_ONCE]
        if confidence is not None:
            some = some[is_accepted(sums.interval(BUDGETED, some, confidence).high, np.array(budget))]
        if len(some):
            return int(some[0])
    return None


def _why_none(sums: Sums, budget: float, confidence: float | None) -> str:
    risk = sums.means[BUDGETED]
    if np.isnan(risk).all():
        return "No risk was realised in these days: they lack demand, CZC or dimensioning."
    refusal = f"No point meets the risk budget of {budget:g}"
    if confidence is None or risk.min() > budget:
        return f"{refusal}: the least realised risk is {risk.min():.3g}. Sweep lower levels."
    least = sums.interval(BUDGETED, np.arange(len(risk)), confidence).high.min()
    return (
        f"{refusal}{at_confidence(confidence)}: the least upper bound is {least:.3g}. "
        "Sweep more weeks or lower levels."
    )


def _comment(text: str) -> list[str]:
    return textwrap.wrap(
        text, _COMMENT_WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )
