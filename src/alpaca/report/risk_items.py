"""All that the page says of one risk: item (a) for Risk 1, and item (b) for Risk 3."""

from collections.abc import Mapping
from dataclasses import dataclass

from alpaca.market.areas import Combination
from alpaca.report.grid import Grid, Values
from alpaca.report.pictures import Course, Panel, calibration_chart, course_chart
from alpaca.report.risks import RISKS, Assessment, assess, calibration_panels
from alpaca.report.verdicts import BROKEN, VERDICTS, Judgement, judge
from alpaca.report.worst_blocks import WorstBlocks, worst_blocks


@dataclass(frozen=True)
class RiskItem:
    id: str
    assessments: dict[str, Assessment]
    judgements: dict[Combination, Judgement]
    calibration: list[Panel]
    course: Course
    worst: WorstBlocks

    @property
    def name(self) -> str:
        return RISKS[self.id]

    @property
    def is_risk3(self) -> bool:
        return self.id == "risk3"

    @property
    def decimals(self) -> int:
        """Of a percentage."""
        return 3 if self.is_risk3 else 1

    @property
    def by_verdict(self) -> dict[str, list[Combination]]:
        found = {
            name: [each for each, own in self.judgements.items() if own.verdict == name] for name in VERDICTS
        }
        return {name: combinations for name, combinations in found.items() if combinations}

    @property
    def above_their_level(self) -> list[Combination]:
        return [each for each, own in self.judgements.items() if own.means.exceeds(own.means.realised)]

    @property
    def broken_by_coincidence_only(self) -> list[Combination]:
        return [
            each for each, own in self.judgements.items() if own.coincidence_verdict == BROKEN != own.verdict
        ]

    @property
    def several_levels(self) -> dict[Combination, Judgement]:
        return {each: own for each, own in self.judgements.items() if len(own.levels) > 1}


def risk_item(grid: Grid, outcomes: Mapping[str, Values], risk: str, from_runs: bool) -> RiskItem:
    assessments = assess(grid, outcomes, risk)
    at_limit = assessments["mel"]
    return RiskItem(
        risk,
        assessments,
        judge(at_limit),
        calibration_chart(calibration_panels(assessments, from_runs)),
        course_chart(at_limit),
        worst_blocks(at_limit, outcomes["exchanged_mw"]),
    )
