"""The result of a sweep: its efficient frontier, and the best levels for a risk budget."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca.limits.rules import is_accepted
from alpaca.market import setting_rules as rules
from alpaca.market.arguments import checked
from alpaca.market.arrow import from_numpy, to_numpy
from alpaca.market.errors import InputError


@dataclass(frozen=True)
class Sweep:
    """One row of `points` for each combination of weights and levels."""

    points: pa.Table
    importer: str | None
    problems: pa.Table
    _weights_were_given: bool

    @property
    def frontier(self) -> pa.Table:
        """The points that no other beats in both benefit and realised risk, by rising risk."""
        rows = np.flatnonzero(self.points["on_frontier"].to_pylist())
        risk = to_numpy(self.points["realised_coincidence"])[rows]
        return self.points.take(from_numpy(rows[np.argsort(risk)])).drop_columns("on_frontier")

    def best(self, risk_budget: float) -> dict[str, Any]:
        """The point with the most benefit whose `realised_coincidence` is within the budget."""
        budget = checked("risk budget", rules.share, risk_budget)
        frontier = self.frontier
        if len(frontier) == 0:
            raise InputError("No risk was realised in these days: they lack demand, CZC or dimensioning.")
        risk = to_numpy(frontier["realised_coincidence"])
        within = int(is_accepted(risk, np.array(budget)).sum())
        if within == 0:
            raise InputError(
                f"No point meets the risk budget of {budget:g}: the least realised risk is {risk[0]:.3g}. "
                "Sweep lower levels."
            )
        best: dict[str, Any] = frontier.slice(within - 1, 1).to_pylist()[0]
        return best

    def settings_block(self, risk_budget: float) -> str:
        """The best levels, as text for the end of `alpaca.toml`."""
        best = self.best(risk_budget)
        lines = [
            f"# Best within a risk budget of {risk_budget:g}: realised {best['realised_coincidence']:.3g}, "
            f"at a mean MEL of {best['mean_mel_mw']:.1f} MW.",
            "[[acceptable_risk]]",
            *([f'importer = "{self.importer}"'] if self.importer else []),
            f"risk1 = {best['risk1']!r}",
            f"risk3 = {best['risk3']!r}",
        ]
        if self._weights_were_given:
            lines += [
                "",
                "# If the file has a [fox] section, put the weights there.",
                "[fox]",
                f"weights = [{best['weights']}]",
            ]
        return "\n".join(lines) + "\n"


def on_frontier(benefit: NDArray[Any], risk: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Of points with equal benefit and risk only the first counts: the one with the strictest levels."""
    order = np.lexsort((-benefit, risk))
    best_so_far = np.maximum.accumulate(benefit[order])
    efficient = np.zeros(len(order), dtype=np.bool_)
    efficient[order] = np.concatenate([[True], best_so_far[1:] > best_so_far[:-1]])
    return efficient & ~np.isnan(risk)
