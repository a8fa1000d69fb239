"""Checks on the arguments of public functions."""

from collections.abc import Sequence

from alpaca.market.errors import InputError, suggestion
from alpaca.market.inputs import Inputs


def check_inputs(inputs: object) -> None:
    if not isinstance(inputs, Inputs):
        raise TypeError(f"inputs is a {type(inputs).__name__}. Make it with open_folder or from_tables.")


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f'{name}: "{value}" is not known. {suggestion(str(value), choices)}')
