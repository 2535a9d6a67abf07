"""Turns the rows of a table into entries, whether it is long, wide or a maintenance log."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import islice
from typing import Any

from wearcast.ingest.exports.dates import doubtful_fields, is_valid, moment_in
from wearcast.ingest.exports.entries import (
    Account,
    Entry,
    Hints,
    Order,
    Sheet,
    dialect_named_by,
    key_of,
    name_in,
    plays,
)
from wearcast.ingest.exports.layout import Head
from wearcast.plant.refusal import UnreadableError
from wearcast.sheets.numbers import number_in
from wearcast.sheets.text import HEAD_ROWS, Row

Rows = Callable[[], Iterator[Row]]

_NOT_DONE = re.compile(
    r"(?i)can(cel|$)|void|reject|plan|schedul|open|pending|draft|wait|wappr|in ?prog|on hold|취소|예정"
)
_QUALITY_OF_COLUMN = re.compile(r"(?i)(.+?)[ ._(\[-]+(quality|status|q)[)\]]?")


def sheet_of(rows: Rows, hints: Hints, account: Account) -> Sheet:
    head = Head.of(list(islice(rows(), HEAD_ROWS)))
    is_log = head.named("value") is None and (kind := head.named("kind")) is not None and head.kind(kind) == "text"
    is_log = is_log and (not head.of_kind("number") or head.named("asset") is not None or bool(hints.tag))
    done = head.named("done") if is_log else None
    time = done if done is not None and head.kind(done) == "date" else head.time_column()
    if len(head.of_kind("date")) > 1 and is_log:
        account.note(f"Events are dated by the column {head.names[time]!r}.")
    if zone := head.zone_of(time):
        account.note(f"The file states that its times are in {zone}, which overrides any other zone.")
    elif stated := re.search(r"(?m)\([A-Z]{1,3}[SDE]T\)|(?i:time ?zone).*", f"{head.names[time]}\n{head.titles}"):
        account.note(f"The file says {stated[0][:80]!r}, which is not acted on. Check that --timezone agrees.")
    table = _Table(head, time, rows, hints, account)
    return Sheet(
        table.log() if is_log else table.readings(), is_log=is_log, zone=zone, order=_order_by_serial(head, time)
    )


class _Table:
    def __init__(self, head: Head, time: int, rows: Rows, hints: Hints, account: Account) -> None:
        self._head, self._all_rows, self._hints, self._account = head, rows, hints, account
        self.time = time
        self._clock = next(iter(head.of_kind("clock")), None) if self._is_date_alone() else None

        self._clock_digits = 0 if self._clock is None else max(len(str(row[self._clock])) for row in head.rows)

    def _moment(self, cells: list[Any]) -> Any:
        """The time's cell, joined with its time of day if that has a column of its own."""
        if self._clock is None:
            return cells[self.time]
        day, clock = cells[self.time], str(cells[self._clock])
        if (isinstance(day, datetime) or number_in(day)) and is_valid(day, None):
            day = moment_in(day, None).date()
        if clock.isdecimal():  # an hour, HHMM or HHMMSS, perhaps without its leading zeros
            clock = ":".join(re.findall("..", clock.zfill(self._clock_digits + self._clock_digits % 2).ljust(4, "0")))
        return f"{re.sub(r'[ T]0?0:00(:00)?$', '', str(day))} {clock}"

    def _is_date_alone(self) -> bool:
        return all(not re.search(r"\d:(?!00:00$|00$)", str(row[self.time])) for row in self._head.rows)

    def _rows(self) -> Iterator[tuple[int, list[Any], str | None]]:
        names = self._head.names
        width = len(names)
        last_named = max((column for column, name in enumerate(names) if name), default=width - 1) + 1
        for line, cells in self._all_rows():
            if line >= self._head.first_line:
                cells += [""] * (width - len(cells))
                cells[self.time] = self._moment(cells)
                spills = (
                    len(cells) > last_named and cells[last_named] != "" and number_in(cells[last_named]) is not None
                )
                yield line, cells, "the row has more numbers than the header has names" if spills else None

    def log(self) -> Callable[[], Iterator[Entry]]:
        head = self._head
        asset = head.named("asset") if head.named("asset") is not None else head.named("tag")
        if asset is None and not self._hints.tag:
            raise UnreadableError("this maintenance log has no column named asset; give --asset")
        columns = asset, head.named("kind"), head.named("note"), head.named("part"), head.named("progress")

        def entries() -> Iterator[Entry]:
            for line, cells, _ in self._rows():
                name, kind, note, part, progress = (
                    "" if column is None else name_in(cells[column]) for column in columns
                )
                fault = f"the work is {progress!r}, not done" if _NOT_DONE.match(progress) else None
                yield Entry(line, name or self._hints.tag or "", cells[self.time], kind, note, part=part, fault=fault)

        return entries

    def readings(self) -> Callable[[], Iterator[Entry]]:
        head, tag = self._head, self._tag_column()
        quality = head.named("quality")
        values = [column for column in head.of_kind("number") if column not in (self.time, tag, quality)]
        if (value := head.named("value")) is not None and (tag is not None or values in ([], [value])):
            return self._long(tag, value, quality)
        others = [column for column in head.of_kind("number", "text") if column != tag]
        if not any(head.names) and len(others) == 2 and (tag is not None or head.kind(others[1]) == "text"):
            return self._long(tag, *others)
        if tag is not None and plays("asset", head.names[tag]):
            return self._wide(tag)
        if len(values) == 1 and (tag is not None or self._hints.tag or not head.names[values[0]]):
            return self._long(tag, values[0], quality)
        return self._wide(tag)

    def _tag_column(self) -> int | None:
        """By its heading, or as the text that tells rows of the same time apart."""
        head = self._head
        for named in (head.named("tag"), head.named("asset")):
            if named is None or (key := key_of(head.names[named])) == "unit":
                continue
            if head.kind(named) == "text" or (key != "id" and head.named("value") is not None):
                return named
        times = {str(self._moment(row)) for row in head.rows}
        for column in head.of_kind("text"):
            pairs = {(str(self._moment(row)), row[column]) for row in head.rows}
            if not plays("quality", head.names[column]) and len(pairs) == len(head.rows) > len(times):
                return column
            if not any(head.names) and column < min(head.of_kind("number"), default=0):
                return column
        return None

    def _long(self, tag: int | None, value: int, quality: int | None) -> Callable[[], Iterator[Entry]]:
        head, given = self._head, self._hints.tag or ""
        if tag is None and not given:
            raise UnreadableError("it names no tag; give --tag")
        if tag is not None and given:
            self._account.note("The file names its own tags, so --tag is not used.")
        dialect = dialect_named_by(head.names[quality], head.keys) if quality is not None else None
        owner, whole_numbers = self._owner_column(tag), head.keys.get("intvalue")  # Ignition has a column for each type

        def entries() -> Iterator[Entry]:
            for line, cells, fault in self._rows():
                name = given if tag is None else name_in(cells[tag])
                if owner is not None and not name.startswith(prefix := name_in(cells[owner])):
                    name = f"{prefix}.{name}"
                if cells[value] == "" and whole_numbers is not None:
                    cells[value] = cells[whole_numbers]
                if name.startswith("$RT_"):
                    fault = f"{name!r} is WinCC's own record, and no tag"
                remark = None if quality is None else cells[quality]
                yield Entry(line, name, cells[self.time], cells[value], remark, dialect, fault=fault)

        return entries

    def _owner_column(self, tag: int | None) -> int | None:
        """The text that tells apart rows of one tag and time, such as their asset."""
        head = self._head
        if tag is None:
            return None
        keys = [(str(self._moment(row)), row[tag]) for row in head.rows]
        for column in head.of_kind("text"):
            name, cells = head.names[column], [row[column] for row in head.rows]
            if (
                column == tag
                or any(plays(role, name) for role in ("quality", "value", "note"))
                or "value" in key_of(name)
            ):
                continue
            owned = {(cell, key[1]) for cell, key in zip(cells, keys, strict=True)}
            if plays("asset", name) and len(owned) > len({tag for _, tag in owned}):
                return column
            if len(set(zip(cells, keys, strict=True))) == len(keys) > len(set(keys)):
                return column
        return None

    def _wide(self, owner: int | None) -> Callable[[], Iterator[Entry]]:
        """With an `owner` column, each tag is the owner's name, a dot and the heading."""
        head, names, qualities = self._head, self._head.names, self._quality_columns()
        taken = {self.time, owner, *qualities.values(), *head.of_kind("date", "clock")}
        columns = [column for column in head.columns if column not in taken and names[column]]
        numeric = set(head.of_kind("number")) - taken
        if not any(names):
            raise UnreadableError(
                f"it has {len(numeric)} columns of numbers and no headings; add a row that names them"
            )
        if twice := [name for name, count in Counter(names[c] for c in numeric if names[c]).items() if count > 1]:
            raise UnreadableError(f"two columns are named {twice[0]!r}; rename one")
        if self._hints.tag and self._hints.arrival is None:
            self._account.note("The file names its own tags, so --tag is not used.")
        times = self._time_columns(columns)

        def entries() -> Iterator[Entry]:
            for line, cells, fault in self._rows():
                prefix = "" if owner is None else f"{name_in(cells[owner])}."
                for column in columns:
                    if (cell := cells[column]) != "" and (column in numeric or number_in(cell) is not None):
                        numeric.add(column)
                        remark = cells[qualities[column]] if column in qualities else None
                        yield Entry(line, prefix + names[column], cells[times[column]], cell, remark, fault=fault)
            if left := [
                names[c] or f"column {c + 1}"
                for c in head.of_kind("text", "number")
                if c not in taken and (c not in numeric or not names[c])
            ]:
                self._account.note(f"Left out, for want of numbers or a heading: {', '.join(left):.300}.")

        return entries

    def _quality_columns(self) -> dict[int, int]:
        """For each column that has one: named after it, or plainly `quality` for the columns to its left."""
        names, found, since = self._head.names, dict[int, int](), 0
        places = {name: column for column, name in enumerate(names)}
        for column, name in enumerate(names):
            if (paired := _QUALITY_OF_COLUMN.fullmatch(name)) and paired[1] in places:
                found[places[paired[1]]] = column
            elif key_of(name) == "quality" or (key_of(name) == "status" and self._holds_qualities(column)):
                found, since = dict.fromkeys(range(since, column) or range(len(names)), column) | found, column + 1
        return found

    def _holds_qualities(self, column: int) -> bool:
        return any(re.match(r"(?i)good|bad|uncertain|ok$|192$", str(row[column])) for row in self._head.rows)

    def _time_columns(self, columns: list[int]) -> dict[int, int]:
        """Where each column of values follows a column of times, as PI DataLink lays them out, each has its own."""
        dates = self._head.of_kind("date")
        if len(dates) > 1 and all(date + 1 in columns and self._head.kind(date + 1) == "number" for date in dates):
            return {column: max((date for date in dates if date < column), default=self.time) for column in columns}
        return dict.fromkeys(columns, self.time)


def _order_by_serial(head: Head, time: int) -> Order | None:
    """WinCC also writes each time as millionths of a day."""
    if (column := head.keys.get("timems")) is None:
        return None
    orders: tuple[Order, ...] = ("day-first", "month-first")
    for row in head.rows:
        if doubtful_fields(row[time]) and is_valid(serial := (number_in(row[column], ",") or 0) / 1e6, None):
            day = moment_in(serial, None).date()
            if (
                len(fits := [o for o in orders if is_valid(row[time], o) and moment_in(row[time], o).date() == day])
                == 1
            ):
                return fits[0]
    return None
