"""The times that a series' bad rows could belong to."""

import numpy as np

from alpaca.reading.faults import ALWAYS_S, Fault
from alpaca.reading.samples import Stamped
from alpaca.reading.spellings import SECOND_US
from alpaca.reading.steps import Seconds
from alpaca.reading.timeline import Timeline


def faults_of(stamped: Stamped, timeline: Timeline, stamps_are_ends: bool) -> tuple[Fault, ...]:
    """`stamped` is in the order of the file.

    A row with a time spoils what it holds for. One without spoils the time between its neighbours if the file
    is in order, and else all time.
    """
    if not stamped.spoilt or stamped.rows is None:
        return ()
    start_s, end_s = _spans(stamped, timeline, stamps_are_ends)
    rows, signs = stamped.rows, set(np.sign(np.diff(stamped.us)).tolist()) - {0}
    faults = []
    for bad, column in stamped.spoilt:
        at = np.searchsorted(rows, bad.rows)
        if signs == {1}:
            ends = np.append(-ALWAYS_S, end_s)[at], np.append(start_s, ALWAYS_S)[at]
        elif signs == {-1}:
            ends = np.append(end_s, -ALWAYS_S)[at], np.append(ALWAYS_S, start_s)[at]
        else:
            ends = np.full(len(at), -ALWAYS_S), np.full(len(at), ALWAYS_S)
        from_s, to_s = np.minimum(ends[0], ends[1] - 1), np.maximum(ends[1], ends[0] + 1)
        timed = np.isin(bad.rows, rows)
        from_s[timed], to_s[timed] = start_s[at[timed]], end_s[at[timed]]
        faults.append(Fault(bad, from_s, to_s, column))
    return tuple(faults)


def _spans(stamped: Stamped, timeline: Timeline, stamps_are_ends: bool) -> tuple[Seconds, Seconds]:
    """Each row takes those of the sample whose stamp is nearest."""
    start_s, end_s = timeline.edges_s()
    marks_s, own_s = end_s if stamps_are_ends else start_s, stamped.us / SECOND_US
    nearest = np.searchsorted((marks_s[1:] + marks_s[:-1]) / 2, own_s)
    stated_s = 0 if stamped.end_us is None else stamped.end_us // SECOND_US
    return start_s[nearest], np.maximum(end_s[nearest], stated_s)
