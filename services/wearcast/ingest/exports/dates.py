"""Times as exports spell them."""

import re
import unicodedata
from datetime import UTC, date, datetime, time, timedelta, timezone

from wearcast.ingest.exports.entries import Order
from wearcast.sheets.numbers import number_in

_SERIAL_ZERO = datetime(1899, 12, 30)  # noqa: DTZ001 (spreadsheets count local days)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTH_NAMES = (
    "jan ene gen, feb fev, mar mrz mrt maa, apr avr abr, may mai mei mag, jun juin giu, jul juil lug, aug aou ago, "
    "sep set, oct okt ott out, nov, dec dez dic"
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split(","), 1) for name in names.split()}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d\S*)?|\d{8}T\d{4}\S*")
_CLOCK = (
    r"(?P<before>오전|오후|上午|下午|午前|午後)? ?(?P<h>\d\d?)[:.](?P<m>\d\d)(?:[:.](?P<s>\d\d)(?:[.,:](?P<f>\d+))?)?"
)
_ZONE = r" ?(?P<after>[ap])?(?(after)\.? ?m\.?) ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?"
_FIELD, _BETWEEN = r"(\d{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?", r"[ ,./년월年月-]{1,3}"
_SPELLED = re.compile(
    rf"(?:[^\W\d_]+,? )??{_FIELD}{_BETWEEN}{_FIELD}{_BETWEEN}{_FIELD}[.일日]?(?:[ ,t_:-]{{1,3}}{_CLOCK}{_ZONE})?"
)
_CLOCK_ALONE = re.compile(_CLOCK.replace("[:.](?P<m>", ":(?P<m>") + _ZONE)
_PLACES: dict[Order, tuple[int, int, int]] = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


def moment_in(cell: object, order: Order | None) -> datetime:
    """Without a zone if the cell names none.

    >>> str(moment_in("1-Mar-26 2:30 PM", None)), str(moment_in(46082.25, None))
    ('2026-03-01 14:30:00', '2026-03-01 06:00:00')
    """
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    try:
        if isinstance(cell, str) and _ISO.fullmatch(cell):
            return datetime.fromisoformat(cell.upper())
        if isinstance(cell, str) and (spelled := _SPELLED.fullmatch(_tidied(cell))):
            return _spelled(spelled, order)
        return _counted(number_in(cell) or 0)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"the time {str(cell or '')[:40]!r} cannot be read: {error}") from None


def is_date(cell: object, counted: bool = False) -> bool:
    """With `counted`, epoch times and spreadsheet serials are dates too."""
    if not cell or (not counted and number_in(cell) is not None):
        return False
    return any(is_valid(cell, order) for order in (("day-first", "month-first") if doubtful_fields(cell) else (None,)))


def is_valid(cell: object, order: Order | None) -> bool:
    try:
        return moment_in(cell, order).year >= 1900
    except ValueError:
        return False


def is_clock(cell: object) -> bool:
    return isinstance(cell, time) or (isinstance(cell, str) and bool(_CLOCK_ALONE.fullmatch(_tidied(cell))))


def doubtful_fields(cell: object) -> tuple[str, ...] | None:
    """The three numbers of a date that does not show their order."""
    if not isinstance(cell, str) or _ISO.fullmatch(cell) or not (spelled := _SPELLED.fullmatch(_tidied(cell))):
        return None
    fields = spelled.groups()[:3]
    return fields if len(fields[0]) <= 2 and all(field.isdigit() for field in fields) else None


def _tidied(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell[:80]).lower().split())


def _spelled(found: re.Match[str], order: Order | None) -> datetime:
    fields = found.groups()[:3]
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "year-first"
    elif not fields[0].isdigit():
        order = "month-first"
    elif not fields[1].isdigit() and order != "year-first":
        order = "day-first"
    elif order is None and int(fields[0]) != int(fields[1]):
        raise ValueError("give --day-first or --month-first")
    year, month, day = (fields[place] for place in _PLACES[order or "day-first"])
    if len(year) not in (2, 4) or not (year + day).isdigit():
        raise ValueError("it is not a date")
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    hour = int(found["h"] or 0)
    if half := found["after"] or found["before"]:
        hour = hour % 12 + 12 * (half in ("p", "오후", "下午", "午後"))
    zone = UTC if found["utc"] else None
    if found["sign"]:
        offset = timedelta(hours=int(found["zh"]), minutes=int(found["zm"] or 0))
        zone = timezone(-offset if found["sign"] == "-" else offset)
    clock = int(found["m"] or 0), int(found["s"] or 0), int((found["f"] or "").ljust(6, "0")[:6])
    if hour == 24 and not any(clock):  # the end of the day
        return datetime(century + int(year), _month(month), int(day), tzinfo=zone) + timedelta(days=1)
    return datetime(century + int(year), _month(month), int(day), hour, *clock, tzinfo=zone)


def _month(field: str) -> int:
    name = unicodedata.normalize("NFKD", field).encode("ascii", "ignore").decode()
    return int(field) if field.isdigit() else _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0)


def _counted(count: float) -> datetime:
    """Over the years that plants have data for, each unit has magnitudes of its own."""
    if 25_569 <= count < 80_000:
        return _SERIAL_ZERO + timedelta(milliseconds=round((count * 86_400), 3) * 1000)
    for layout, scale in (("%Y%m%d", 1), ("%Y%m%d%H%M", 1e4), ("%Y%m%d%H%M%S", 1e6)):
        if 19_900_101 <= count / scale < 21_000_000 and count.is_integer():
            return datetime.strptime(f"{count:.0f}", layout)  # noqa: DTZ007
    for in_a_second in (1, 1e3, 1e6, 1e9):
        if 3e8 <= count / in_a_second < 5e9:
            return _EPOCH + timedelta(microseconds=round(count * (1e6 / in_a_second)))
    raise ValueError("it is not a date")
