"""Checks and conversions that several methods share."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

T = TypeVar("T")


def each_of(items: Iterable[T], what: str) -> Iterator[T]:
    """Refuses what can be iterated over, but not for what the caller meant: text, and a dict's keys."""
    if isinstance(items, (str, bytes, Mapping)):
        raise TypeError(f"expected an iterable of {what}, such as a list, not {type(items).__name__}")
    return iter(items)


def as_flags(keywords: Mapping[str, object]) -> list[str]:
    """Spells keywords as the flags of fmidx-align.

    >>> as_flags({"v": 0, "all": True, "norc": False, "khits": None, "score_min": -5, "rdg": (5, 2)})
    ['-v=0', '--all', '--score-min=-5', '--rdg=5,2']
    """
    flags = []
    for keyword, value in keywords.items():
        flag = f"-{keyword}" if len(keyword) == 1 else f"--{keyword.replace('_', '-')}"
        if isinstance(value, (tuple, list)):
            flags.append(f"{flag}={','.join(map(str, value))}")
        elif value is True:
            flags.append(flag)
        elif value is not None and value is not False:
            flags.append(f"{flag}={value}")
    return flags
