"""Losses and regularizers as plain data, which is all that ``torch.load`` takes."""

import dataclasses
from typing import Any

import numpy as np

from . import losses, regularizers
from ._interface import BuiltIn, Loss, Regularizer


def to_plain(value: Any) -> Any:
    """`value` with each built-in as its name and fields, and one's own as its name."""
    if isinstance(value, BuiltIn):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return {"built_in": value._kind, "fields": to_plain(fields)}
    if isinstance(value, Loss | Regularizer):
        return {"own": type(value).__qualname__}
    if type(value) in (list, tuple):
        return type(value)(map(to_plain, value))
    return value.item() if isinstance(value, np.generic) else value


def from_plain(value: Any, present: Any) -> Any:
    """Undo `to_plain`. One's own object is taken from the same place in `present`."""
    if isinstance(value, dict) and "own" in value:
        if type(present).__qualname__ != value["own"]:
            raise ValueError(
                f"the checkpoint names your own {value['own']}, which it cannot hold; "
                f"build the optimizer with one in place of {present!r}"
            )
        return present
    if isinstance(value, dict) and "built_in" in value:
        name = value["built_in"]
        home = next((m for m in (losses, regularizers) if name in m.__all__), None)
        if home is None:
            raise ValueError(f"the checkpoint names {name!r}, which is no built-in")
        kind = getattr(home, name)
        held = [getattr(present, f.name, None) for f in dataclasses.fields(kind)]
        return kind(*from_plain(value["fields"], held))
    if type(value) in (list, tuple):
        is_alike = isinstance(present, list | tuple) and len(present) == len(value)
        held = present if is_alike else [None] * len(value)
        return type(value)(map(from_plain, value, held))
    return value
