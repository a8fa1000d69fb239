"""A logistic regression that is drawn towards a prior, fitted by Newton's method.

BLAS adds in an order that depends on its threads. So its large products are of whole numbers here, which add
up exactly, and a fit is the same to the bit on any worker.
"""

from typing import NamedTuple

import numpy as np

from alpaca.forecast.causes import Floats

PENALTY = 10.0

_TOLERANCE = 1e-7
_MOST_STEPS = 100
_ONE_THREAD_SIZE = 32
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
        step: Floats = np.einsum("ij,j->i", inverse, _gradient(lessons, risk, coefficients - prior))
        size = np.abs(step).max()
        if size < _TOLERANCE:
            return coefficients - step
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
    shared = np.einsum("ic,c->i", lessons.shared, error.sum(axis=0))
    gradient: Floats = np.concatenate([own, shared]) + 2 * PENALTY * away
    return gradient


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
    """By halves, down to a size that LAPACK does not share among threads. It must be positive definite."""
    if len(matrix) <= _ONE_THREAD_SIZE:
        return np.linalg.inv(matrix).astype(np.float64, copy=False)
    half = len(matrix) // 2
    first, link = _inverse(matrix[:half, :half]), matrix[half:, :half]
    through = np.einsum("ik,kj->ij", link, first)
    second = _inverse(matrix[half:, half:] - np.einsum("ik,jk->ij", through, link))
    inverse = np.empty_like(matrix)
    inverse[half:, half:] = second
    inverse[half:, :half] = -np.einsum("ik,kj->ij", second, through)
    inverse[:half, half:] = inverse[half:, :half].T
    inverse[:half, :half] = first - np.einsum("ki,kj->ij", through, inverse[half:, :half])
    return inverse
