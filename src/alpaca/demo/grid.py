"""Synthetic weather and outages, and the forecasts, CZC and day-ahead prices that follow from them."""

from dataclasses import dataclass

import numpy as np

from alpaca.demo.noise import TIMEZONE, Signal, correlated, generator
from alpaca.market.calendar import QUARTER_HOUR_S, Days
from alpaca.market.features import GERMAN_CONTROL_AREAS, feature_name

_PER_HOUR, _PER_DAY = 4, 96

# Peak load, installed wind and installed PV, in GW.
_SIZE_GW = {"DE": (75, 68, 90), "AT": (10, 4, 8), "CZ": (10.5, 0.35, 4.5)}
# Each control area's share of the same three.
_GERMAN_SHARES = dict(
    zip(
        GERMAN_CONTROL_AREAS,
        [(0.22, 0.33, 0.27), (0.35, 0.19, 0.24), (0.30, 0.45, 0.36), (0.13, 0.03, 0.13)],
        strict=True,
    )
)
# Usual CZC, and its change at full wind and at full sun, in MW. Both push power out of Germany.
_CZC_MW = {
    "AT>CZ": (300, 140, -520),
    "CZ>AT": (380, -560, -120),
    "CZ>DE": (250, 260, 160),
    "DE>CZ": (430, -620, -420),
}


@dataclass(frozen=True)
class Weather:
    """Per quarter-hour of a month. Wind, sun and load are shares of their peak."""

    month: Days
    wind: Signal
    sun: Signal
    load: Signal
    temperature_c: Signal


def weather(month: Days) -> Weather:
    rng = generator("weather", month)
    seconds = np.arange(*month.seconds(TIMEZONE), QUARTER_HOUR_S) + 3600  # Solar time is near UTC+1.
    day, hour, count = seconds // 86_400, seconds % 86_400 / 3600, len(seconds)
    winter = np.cos(2 * np.pi * (day - 10) / 365.25)
    wind = 1 / (1 + np.exp(1.1 - 0.4 * winter - 1.2 * correlated(rng, count, 1.5 * _PER_DAY, 1.6)))
    clear_sky = np.maximum(0.13 - 0.33 * winter + 0.55 * np.cos(2 * np.pi * (hour - 12.2) / 24), 0)
    sun = clear_sky * np.clip(0.7 + 0.22 * correlated(rng, count, _PER_DAY), 0.15, 1)
    is_weekend = (day + 3) % 7 >= 5
    load = 0.72 + 0.07 * winter + 0.14 * np.cos(2 * np.pi * (hour - 13.5) / 24) - 0.1 * is_weekend
    temperature_c = 9.5 - 9 * winter + 7 * sun + 3 * correlated(rng, count, 3 * _PER_DAY, 1.6)
    return Weather(month, wind, sun, load, temperature_c)


def czc_mw(weather: Weather) -> dict[str, Signal]:
    columns = {}
    for direction, (usual, by_wind, by_sun) in _CZC_MW.items():
        rng, count = generator(f"czc {direction}", weather.month), len(weather.wind)
        line_is_out = correlated(rng, count, 4 * _PER_DAY, 1.8) > 1.4
        trading = 120 * correlated(rng, count, 3 * _PER_HOUR)
        mw = usual + by_wind * weather.wind + by_sun * weather.sun - 220 * line_is_out + trading
        columns[direction] = np.rint(np.maximum(mw, 0))
    return columns


def forecasts(weather: Weather) -> dict[str, Signal]:
    """Every input of section 2.2 of the forecasting description, each with an error of its own."""
    rng = generator("forecasts", weather.month)

    def forecast(actual: Signal, error: float) -> Signal:
        return actual * (1 + error * correlated(rng, len(actual), 6 * _PER_HOUR, 1.6))

    sizes_gw = {
        **_SIZE_GW,
        **{area: np.multiply(_SIZE_GW["DE"], share) for area, share in _GERMAN_SHARES.items()},
    }
    columns = {feature_name("temperature", "ROEHRSDORF"): forecast(weather.temperature_c, 0.05)}
    net_position = {}
    for area, (load_gw, wind_gw, pv_gw) in sizes_gw.items():
        load = columns[feature_name("load", area)] = forecast(1000 * load_gw * weather.load, 0.02)
        wind = columns[feature_name("wind", area)] = forecast(750 * wind_gw * weather.wind, 0.1)
        pv = columns[feature_name("pv", area)] = forecast(700 * pv_gw * weather.sun, 0.08)
        if area in _SIZE_GW or area == "50HERTZ":
            columns[feature_name("vertical_load", area)] = load - 0.6 * wind - 0.9 * pv
        if area in _SIZE_GW:
            net_position[area] = 0.3 * (wind + pv) - 0.1 * load
            columns[feature_name("net_position", area)] = net_position[area]
            columns[feature_name("generation", area)] = load + net_position[area]
    for sender, receiver in (("AT", "CZ"), ("CZ", "DE"), ("AT", "DE")):
        exchange = 0.15 * (net_position[sender] - net_position[receiver])
        columns[feature_name("refprog", sender, receiver)] = exchange
    return {name: np.round(values, 1) for name, values in columns.items()}


def day_ahead_prices(weather: Weather) -> dict[str, Signal]:
    """EUR/MWh, by the hour. The areas part from Germany only when the borders are full."""
    rng, count = generator("prices", weather.month), len(weather.wind)
    german = 150 * weather.load - 75 * weather.wind - 90 * weather.sun + 15 + 9 * correlated(rng, count, 24)
    prices = {"DE": german}
    for area, scale in (("AT", 16), ("CZ", 10)):
        pull = 2.2 * (weather.wind - 0.3) + correlated(rng, count, 24)
        prices[area] = german + scale * np.sign(pull) * np.maximum(np.abs(pull) - 0.35, 0)
    return {area: np.repeat(np.round(prices[area][::_PER_HOUR], 2), _PER_HOUR) for area in sorted(prices)}
