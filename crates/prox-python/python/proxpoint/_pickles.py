"""The version of the pickle format. Pickles name `restore`, so it never moves."""

from collections.abc import Callable
from typing import Any, TypeAlias

# Format 2 adds how an estimator reads a frame, and labelled series. Format 1 has neither.
FORMAT_VERSION = 2
_KNOWN_VERSIONS = (1, 2)

Reduced: TypeAlias = tuple[Callable[..., Any], tuple[Any, ...]]


def check_version(version: object) -> None:
    """Refuse a pickle that this release cannot read."""
    if version not in _KNOWN_VERSIONS:
        raise ValueError(
            f"the pickle has format version {version!r}, but this release of proxpoint "
            f"reads versions up to {FORMAT_VERSION}; upgrade proxpoint"
        )


def reduce(cls: type, *arguments: object) -> Reduced:
    """Pickle an object as the call of its constructor, which later releases accept."""
    return restore, (FORMAT_VERSION, cls, arguments)


def restore(version: int, cls: type, arguments: tuple[object, ...]) -> object:
    """Unpickle what `reduce` describes."""
    check_version(version)
    return cls(*arguments)
