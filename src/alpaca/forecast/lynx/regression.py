"""A logistic regression that is drawn towards a prior, fitted by Newton's method.

BLAS adds in an order that depends on its threads. So it only ever gets whole numbers here, whose sums are
exact, and a fit is the same to the bit on any worker.
"""

from typing import NamedTuple

import numpy as np

from alpaca.forecast.causes import Floats

PENALTY = 10.0

_TOLERANCE = 1e-9
_MOST_STEPS = 100
_SMALL_STEP = 0.03  # From here on the curvature hardly changes, and a whole step is safe.
_GRAIN = 2.0**14  # Inputs up to 8 in 60,000 rows then sum to under 2**53.


class Lessons(NamedTuple):
    """A cell is one block of one day. The coefficients of `by_scenario` come first."""

    by_scenario: Floats  # (inputs, scenarios, cells)
    shared: Floats  # (inputs, cells)
    short_share: Floats  # (scenarios, cells)
    weight: Floats  # (cells,): of each of its scenarios.

    def logits(self, coefficients: Floats) -> Floats:
        own, shared = np.split(coefficients, [len(self.by_scenario)])
        logits: Floats = np.einsum("i,isc->sc", own, self.by_scenario) + np.einsum(
            "i,ic->c", shared, self.shared
        )
        return logits


def probability(logits: Floats) -> Floats:
    risk: Floats = 1 / (1 + np.exp(-np.maximum(logits, -700.0)))
    return risk


def fit(lessons: Lessons, prior: Floats) -> Floats:
    """The coefficients with the least weighted cross-entropy plus 10 ‖b − prior‖²."""
    coefficients, logits = prior, lessons.logits(prior)
    inverse, size = np.empty(0), np.inf
    for _ in range(_MOST_STEPS):
        risk = probability(logits)
        if size > _SMALL_STEP:
            inverse = _inverse(_curvature(lessons, risk))
        step = np.einsum("ij,j->i", inverse, _gradient(lessons, risk, coefficients - prior))
        size = np.abs(step).max()
        if size < _TOLERANCE:
            break
        moved = lessons.logits(coefficients - step)
        if size > _SMALL_STEP:
            before = _loss(lessons, logits, coefficients - prior)
            while _loss(lessons, moved, coefficients - step - prior) > before:
                step = step / 2
                moved = lessons.logits(coefficients - step)
        coefficients, logits = coefficients - step, moved
    return coefficients


def _loss(lessons: Lessons, logits: Floats, away: Floats) -> float:
    entropy = np.maximum(logits, 0) + np.log1p(np.exp(-np.abs(logits))) - lessons.short_share * logits
    return float((entropy * lessons.weight).sum() + PENALTY * (away * away).sum())


def _gradient(lessons: Lessons, risk: Floats, away: Floats) -> Floats:
    error = (risk - lessons.short_share) * lessons.weight
    own = np.einsum("isc,sc->i", lessons.by_scenario, error)
    return np.concatenate([own, np.einsum("ic,c->i", lessons.shared, error.sum(axis=0))]) + 2 * PENALTY * away


def _curvature(lessons: Lessons, risk: Floats) -> Floats:
    """Split into that between cells and that within them, so that the shared inputs are multiplied once.

    Rounding it changes the path to the minimum a little, and the minimum not at all.
    """
    weight = risk * (1 - risk) * lessons.weight
    total = np.maximum(weight.sum(axis=0), np.finfo(np.float64).tiny)
    mean = np.einsum("isc,sc->ic", lessons.by_scenario, weight) / total
    curvature = _gram(np.concatenate([mean, lessons.shared]), total)
    within = (lessons.by_scenario - mean[:, None]).reshape(len(mean), weight.size)
    curvature[: len(mean), : len(mean)] += _gram(within, weight.reshape(-1))
    return curvature + 2 * PENALTY * np.eye(len(curvature))


def _gram(inputs: Floats, weight: Floats) -> Floats:
    """Overwrites `inputs`."""
    inputs *= np.sqrt(weight) * _GRAIN
    np.rint(inputs, out=inputs)
    return inputs @ inputs.T / _GRAIN**2


def _inverse(matrix: Floats) -> Floats:
    """Gauss-Jordan in place. A positive definite matrix needs no pivoting."""
    for at in range(len(matrix)):
        column = matrix[:, at].copy()
        pivot, column[at] = column[at], 0.0
        matrix[:, at] = 0.0
        matrix[at, at] = 1.0
        matrix[at] /= pivot
        matrix -= column[:, None] * matrix[at]
    return matrix
