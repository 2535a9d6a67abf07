"""What outlets show of each asset, and when it changes."""

import asyncio
import logging
from collections.abc import AsyncIterator

from wearcast.api.condition import AssetRow
from wearcast.api.context import Source
from wearcast.api.units import Unit
from wearcast.plant.times import END, SECOND
from wearcast.store import queries

logger = logging.getLogger(__name__)


async def changes(source: Source, interval: int) -> AsyncIterator[dict[str, AssetRow | None]]:
    """At first every asset; then those that have changed, with None for one that has left the plant."""

    def look() -> dict[str, AssetRow]:
        with source.database.reading() as connection:
            return {asset.id: AssetRow.for_asset(asset, Unit.DAYS) for asset in queries.most_urgent(connection, END)}

    shown: dict[str, AssetRow] = {}
    while True:
        current = await asyncio.to_thread(look)
        yield {name: row for name in shown | current if (row := current.get(name)) != shown.get(name)}
        shown = current
        await asyncio.sleep(interval / SECOND)
