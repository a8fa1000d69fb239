"""The guard as docs/guard.md states it, for one combination."""

import math


def guarded_limits(scenarios_mw, days, curve, level, czc, security=lambda day, block: math.inf):
    """The IEL of each (day, block), and (day, level, realised Risk 1) of each measured block with a MEL.

    Day 0 is `since`. `curve` gives each scenario's Risk 1 and whether its Risk 3 is accepted. `czc` is also
    told the block's MEL, so that it can be an adversary.
    """
    credit, iel_mw, outcomes = 0.0, {}, []
    for day in range(days):
        credit = min(
            12, credit + sum(0.8 * alpha - risk for past, alpha, risk in outcomes if past == day - 2)
        )
        for block in range(6):
            alpha = level(day, block)
            lowered = alpha * min(1, 0.5 * math.exp(credit / 8))
            risks = zip(scenarios_mw, curve(day, block), strict=True)
            accepted = [mw for mw, (risk1, fine) in risks if fine and max(risk1, 0.002) <= lowered]
            iel_mw[day, block] = max(accepted, default=0)
            mel_mw = min(iel_mw[day, block], security(day, block))
            known = [mw for mw in czc(day, block, mel_mw) if not math.isnan(mw)]
            if mel_mw > 0 and known:
                outcomes.append((day, alpha, sum(mw < mel_mw for mw in known) / len(known)))
    return iel_mw, outcomes
