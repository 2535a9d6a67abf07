"""What an operator should know about: input that was set aside, and trouble with the log."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from wearcast.plant.batch import Notice, NoticeKind
from wearcast.plant.times import now
from wearcast.store import schema
from wearcast.store.database import upsert

MOST_KEPT = 1000
"""Of each kind."""

_notices = schema.notices.c


class Dated(NamedTuple):
    time: int
    source: str
    reason: str
    content: str


def post(connection: sa.Connection, notices: Sequence[Notice]) -> None:
    """The same notice again only moves its time."""
    rows = {
        (key := hashlib.sha256(repr(notice).encode()).hexdigest()[:32]): {"id": key, "time": now(), **notice._asdict()}
        for notice in notices[-MOST_KEPT:]
    }
    upsert(connection, schema.notices, [rows[key] for key in sorted(rows)], "time")
    for kind in {notice.kind for notice in notices}:
        kept = sa.select(_notices.id).where(_notices.kind == kind).order_by(_notices.time.desc()).limit(MOST_KEPT)
        connection.execute(schema.notices.delete().where(_notices.kind == kind, _notices.id.not_in(kept)))


def newest(connection: sa.Connection, kind: NoticeKind, limit: int) -> list[Dated]:
    query = sa.select(*_notices[Dated._fields]).where(_notices.kind == kind).order_by(_notices.time.desc(), _notices.id)
    return list(map(Dated._make, connection.execute(query.limit(limit))))
