"""Readings as a source sent them, in columns. Every format is turned into this, and then treated alike."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from wearcast.plant.history import Quality
from wearcast.prognostics.arrays import Floats, Ints

T = TypeVar("T", bound=Hashable)


class UnreadableError(ValueError):
    """A whole message cannot be read. Sending it again will not help."""


@dataclass
class Samples:
    tags: Sequence[str]
    times: Ints
    values: Floats
    """NaN where the source sent no number."""
    qualities: Ints
    problems: dict[int, str] = field(default_factory=dict)
    """Rows that are refused, and why."""


def concatenated(parts: Sequence[Samples]) -> Samples:
    tags, problems = list[str](), dict[int, str]()
    for part in parts:
        problems |= {len(tags) + row: reason for row, reason in part.problems.items()}
        tags += part.tags
    times = np.concatenate([np.zeros(0, np.int64), *(part.times for part in parts)])
    qualities = np.concatenate([np.zeros(0, np.int64), *(part.qualities for part in parts)])
    return Samples(tags, times, np.concatenate([np.zeros(0), *(part.values for part in parts)]), qualities, problems)


def convert_each(cells: Sequence[T], convert: Callable[[T], int], problems: dict[int, str]) -> Ints:
    """Converts each distinct cell once, since a scan repeats its time and its quality in every row."""
    converted: dict[T, int] = {}
    reasons: dict[T, str] = {}
    for cell in set(cells):
        try:
            converted[cell] = convert(cell)
        except ValueError as error:
            converted[cell], reasons[cell] = 0, str(error)
    if reasons:
        problems |= {row: reasons[cell] for row, cell in enumerate(cells) if cell in reasons and row not in problems}
    if len(converted) == 1:
        return np.full(len(cells), converted[cells[0]], np.int64)
    return np.fromiter(map(converted.__getitem__, cells), np.int64, len(cells))


def number(value: object) -> float:
    """NaN for whatever is not one, such as null or "Bad Input".

    >>> number("1.5"), number(True), number("Bad Input")
    (1.5, 1.0, nan)
    """
    if not isinstance(value, float | int | str) or (isinstance(value, str) and "_" in value):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan


def quality_named(name: str | None) -> int:
    try:
        return Quality.GOOD if name is None else Quality[name.strip().upper()]
    except KeyError:
        raise ValueError(f"quality {name!r:.40} is not good, uncertain or bad") from None
