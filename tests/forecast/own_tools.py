"""What a user might bring as a tool of their own."""

import numpy as np
import pandas as pd

SCENARIOS_MW = tuple(range(0, 101, 5))


def curves(days, directions, scenarios_mw=SCENARIOS_MW, tool="mine"):
    """Rows of `own_risks`: Risk 1 is the scenario times the block, in thousandths."""
    names = ["day", "block", "direction", "scenario_mw"]
    cells = pd.MultiIndex.from_product([list(days), range(1, 7), directions, scenarios_mw], names=names)
    rows = cells.to_frame(index=False)
    return rows.assign(tool=tool, risk1=rows.scenario_mw * rows.block / 1000)


def latest_shares(known):
    """Each block is short as often as in the newest week."""
    czc = known.table("czc", days=7)
    blocks = czc["block"].to_numpy()
    return [
        {"block": block, "direction": direction, "scenario_mw": mw, "risk1": np.mean(values < mw)}
        for direction in known.directions
        for block in range(1, 7)
        for values in [czc[direction].to_numpy()[blocks == block]]
        for mw in known.scenarios_mw
    ]
