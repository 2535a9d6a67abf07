"""The route on how the service itself stands."""

import asyncio
from datetime import datetime

from fastapi import APIRouter
from pydantic import Field

from wearcast.api.context import Source
from wearcast.api.units import Reply
from wearcast.log.interface import Log
from wearcast.plant.times import to_datetime
from wearcast.store import models, queries

_MOST_FAULTS = 100


class UnknownTag(Reply):
    tag: str
    readings: int
    last_seen: datetime


class ServiceStatus(Reply):
    backlog: int = Field(description="0 means that all that was accepted before this call shows in replies")
    assets: int
    timezone: str
    unknown_tags: list[UnknownTag] = Field(description="Tags that were sent but that no asset reads")
    faults: dict[str, str] = Field(description="Assets whose newest data could not be estimated, and why")
    learning_faults: dict[str, str] = Field(description="Classes whose last attempt to learn failed, and why")


def status_routes(source: Source, log: Log) -> APIRouter:
    router = APIRouter(prefix="/v1", tags=["Service"])

    def status(ends: list[int]) -> ServiceStatus:
        with source.view() as view:
            return ServiceStatus(
                backlog=queries.backlog(view.connection, ends),
                assets=len(view.plant.assets),
                timezone=view.plant.timezone.key,
                unknown_tags=[
                    UnknownTag(tag=tag, readings=readings, last_seen=to_datetime(seen))
                    for tag, readings, seen in queries.unknown_tags(view.connection)
                    if tag not in view.plant.readers
                ],
                faults=queries.faults(view.connection, _MOST_FAULTS),
                learning_faults=models.faults(view.connection),
            )

    @router.get("/status")
    async def get_status() -> ServiceStatus:
        return await asyncio.to_thread(status, await log.ends())

    return router
