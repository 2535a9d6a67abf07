"""Times and durations. Inside Wearcast both are whole microseconds, and times count from 1970 in UTC."""

import re
import time
from datetime import UTC, datetime, timedelta, tzinfo

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
BEGINNING, END = -(2**62), 2**62

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_UNITS = {"w": 7 * DAY, "d": DAY, "h": HOUR, "m": MINUTE, "s": SECOND, "ms": 1000}
_DURATION = re.compile(r"(\d+(?:\.\d+)?)\s*(ms|s|m|h|d|w)")


def now() -> int:
    return time.time_ns() // 1000


def to_datetime(moment: int) -> datetime:
    return _EPOCH + moment * _MICROSECOND


def from_datetime(moment: datetime, zone: tzinfo = UTC) -> int:
    """A time without an offset is read in `zone`, and refused where a clock change leaves it in doubt."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise ValueError(
                f"a daylight-saving change in {zone} repeats or skips {moment:%Y-%m-%d %H:%M}; send its UTC offset"
            )
    return (moment - _EPOCH) // _MICROSECOND


def parse_time(text: str, zone: tzinfo = UTC) -> int:
    """An RFC 3339 time.

    >>> parse_time("1970-01-01T09:00:01+09:00")
    1000000
    """
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise ValueError(f"time {text[:40]!r} is not RFC 3339, such as 2026-03-01T06:00:00Z") from None
    return from_datetime(moment, zone)


def format_time(moment: int) -> str:
    return to_datetime(moment).isoformat().replace("+00:00", "Z")


def parse_duration(text: object) -> int:
    """A number and a unit.

    >>> parse_duration("1.5h") == 90 * MINUTE
    True
    """
    if str(text) == "0":
        return 0
    if not (match := _DURATION.fullmatch(str(text).strip())):
        raise ValueError(f"{text!r} is not a duration; write a number and a unit, such as 30s, 10m, 1h or 7d")
    if (duration := round(float(match[1]) * _UNITS[match[2]])) > 36525 * DAY:
        raise ValueError(f"{text!r} is more than 100 years")
    return duration


def describe_duration(duration: float) -> str:
    """For a sentence.

    >>> describe_duration(36 * HOUR), describe_duration(1695.2 * DAY)
    ('36 hours', '1,695 days')
    """
    for name, unit in (("days", DAY), ("hours", HOUR), ("minutes", MINUTE)):
        if duration >= 2 * unit:
            return f"{duration / unit:,.0f} {name}"
    return f"{duration / SECOND:.0f} seconds"
