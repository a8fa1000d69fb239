"""Checks on the arguments of public functions."""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

from alpaca.market.errors import InputError, suggestion
from alpaca.market.inputs import Inputs
from alpaca.market.setting_rules import RuleError, Value


def check_inputs(inputs: object) -> None:
    if not isinstance(inputs, Inputs):
        raise TypeError(f"inputs is a {type(inputs).__name__}. Make it with open_folder or from_tables.")


def check_type(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be of type {kind.__name__}, not {type(value).__name__}.")


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f'{name}: "{value}" is not known. {suggestion(str(value), choices)}')


def checked(name: str, rule: Callable[[Any], Value], value: object) -> Value:
    try:
        return rule(value)
    except RuleError as error:
        raise InputError(f"{name}: {error}") from None


def checked_seed(seed: object) -> int:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) < 2**64:
        raise InputError(f"seed: {seed!r} is not a whole number from 0 to 2**64 - 1.")
    return int(seed)
