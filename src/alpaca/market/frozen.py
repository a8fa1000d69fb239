"""Plain values for the library's own use."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

Value = TypeVar("Value")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def frozen(kind: type[Value]) -> type[Value]:
    """A dataclass that is frozen by the type checker alone, and equal only to itself.

    Python compiles each method of a dataclass at import, which would be a tenth of a short command's time.
    """
    kind.__doc__ = kind.__doc__ or kind.__name__  # Or else it works one out from the signature.
    return dataclass(kind, eq=False, repr=False)
