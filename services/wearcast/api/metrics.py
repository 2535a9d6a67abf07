"""Prometheus metrics. The workers' come from the store, so they are the same however many workers there are."""

import asyncio
import logging
from collections.abc import Iterator
from dataclasses import dataclass

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, REGISTRY, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from wearcast.api.context import Source
from wearcast.log.interface import Log, LogUnavailableError
from wearcast.store import queries

logger = logging.getLogger(__name__)


@dataclass
class _FromStore(Collector):
    source: Source
    ends: list[int] | None

    def collect(self) -> Iterator[Metric]:
        with self.source.database.reading() as connection:
            progress = queries.progress(connection)
        yield GaugeMetricFamily("wearcast_log_up", "Whether the log answers", self.ends is not None)
        lag = GaugeMetricFamily("wearcast_lag_records", "Records accepted but not yet applied", labels=["partition"])
        for partition, end in zip(progress, self.ends or [], strict=False):
            lag.add_metric([str(partition.number)], max(end - partition.next_offset, 0))
        yield lag
        for name, meaning, total in (
            ("readings_applied", "Readings taken from the log", sum(p.readings for p in progress)),
            ("steps", "Steps computed, replays included", sum(p.steps for p in progress)),
            ("worker_busy_seconds", "Time spent computing them", sum(p.busy_seconds for p in progress)),
        ):
            yield CounterMetricFamily(f"wearcast_{name}", meaning, total)


def metrics_routes(source: Source, log: Log) -> APIRouter:
    router = APIRouter(tags=["Service"])

    @router.get("/metrics", response_class=Response)
    async def get_metrics() -> Response:
        try:
            ends = await log.ends()
        except LogUnavailableError as error:
            logger.warning("The lag is unknown: %s", error)
            ends = None
        stored = await asyncio.to_thread(generate_latest, _FromStore(source, ends))
        return Response(generate_latest(REGISTRY) + stored, media_type=CONTENT_TYPE_LATEST)

    return router
