"""Errors as the reasons why a cell has no result."""


def clause(error: object) -> str:
    """On one line and without a full stop, to go inside a sentence."""
    return " ".join(str(error).splitlines()).removesuffix(".")
