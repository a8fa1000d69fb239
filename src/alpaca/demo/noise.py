"""Seeded random signals for the synthetic data."""

import zlib
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from alpaca.market.calendar import Days, day_number

TIMEZONE = "Europe/Berlin"

Signal = NDArray[np.float64]


def generator(topic: str, month: Days) -> np.random.Generator:
    """One stream per topic and month, so a day's data does not depend on how many days are made."""
    return np.random.default_rng([zlib.crc32(topic.encode()), day_number(month.first)])


def whole_months(days: Days) -> list[Days]:
    month_end = (days.last.replace(day=1) + timedelta(days=32)).replace(day=1) - timedelta(days=1)
    return list(Days(days.first.replace(day=1), month_end).by_month())


def correlated(rng: np.random.Generator, length: int, memory: float, smoothness: float = 1.0) -> Signal:
    """Standard normal values whose autocorrelation is exp(-(lag / memory) ** smoothness)."""
    size = 1 << (length - 1).bit_length()
    lags = np.arange(min(size // 2, int(12 * memory) + 1))
    autocorrelation = np.zeros(size)
    autocorrelation[lags] = autocorrelation[-lags] = np.exp(-((lags / memory) ** smoothness))
    amplitude = np.sqrt(np.maximum(np.fft.rfft(autocorrelation).real, 0))
    return np.fft.irfft(amplitude * np.fft.rfft(rng.standard_normal(size)), size)[:length]
