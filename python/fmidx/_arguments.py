"""A check that several methods share."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

T = TypeVar("T")


def each_of(items: Iterable[T], what: str) -> Iterator[T]:
    """Refuses what can be iterated over, but not for what the caller meant: text, and a dict's keys."""
    if isinstance(items, (str, bytes, Mapping)):
        raise TypeError(f"expected an iterable of {what}, such as a list, not {type(items).__name__}")
    return iter(items)
