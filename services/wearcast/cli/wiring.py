"""Puts the services together from a log and a store."""

import asyncio
from dataclasses import dataclass
from functools import cached_property

from fastapi import FastAPI

from wearcast.api.assets import asset_routes
from wearcast.api.classes import class_routes
from wearcast.api.context import Source
from wearcast.api.history import history_routes
from wearcast.api.metrics import metrics_routes
from wearcast.api.outlets.outlets import outlets_of
from wearcast.api.planning.calculators import calculators
from wearcast.api.planning.parts import parts_routes
from wearcast.api.planning.routes import planning_routes
from wearcast.api.plant import plant_routes
from wearcast.api.status import status_routes
from wearcast.connectors.supervisor import Connector, Supervisor
from wearcast.ingest.influx_routes import influx_routes
from wearcast.ingest.intake import Intake
from wearcast.ingest.omf_routes import omf_routes
from wearcast.ingest.push_routes import push_routes
from wearcast.ingest.routes import ingest_routes
from wearcast.ingest.scada.sources import sources_of
from wearcast.log.interface import Log
from wearcast.plant.plant import Plant
from wearcast.store.catalog import Catalog
from wearcast.store.database import Database
from wearcast.web.app import create_app
from wearcast.web.health import health_routes, process_metrics_routes


@dataclass
class Services:
    log: Log
    database: Database

    @cached_property
    def catalog(self) -> Catalog:
        return Catalog(self.database)

    @cached_property
    def intake(self) -> Intake:
        return Intake(self.log, self.database, self.catalog)

    def prepare(self, plant: Plant | None) -> None:
        self.log.partitions = self.catalog.prepare(self.log.partitions)
        if plant:
            self.catalog.apply(plant, at_start=True)

    async def keep_connectors(self, stop: asyncio.Event, ingest: bool = True, api: bool = True) -> None:
        source = Source(self.database, self.catalog)

        def wanted(plant: Plant) -> dict[str, Connector]:
            return (sources_of(self.intake, plant) if ingest else {}) | (outlets_of(source, plant) if api else {})

        await Supervisor(self.database, self.catalog, wanted).run(stop)

    def app(self, ingest: bool = True, api: bool = True) -> FastAPI:
        log, source = self.log, Source(self.database, self.catalog)
        routers = []
        if ingest:
            routers += [ingest_routes(self.intake), push_routes(self.intake), influx_routes(self.intake)]
            routers.append(omf_routes(self.intake, self.database))
        if api:
            routers += [asset_routes(source), history_routes(source), class_routes(source, log), plant_routes(source)]
            routers += [calculators, planning_routes(source), parts_routes(source)]
            routers += [status_routes(source, log), metrics_routes(source, log)]
        else:
            routers.append(process_metrics_routes())
        return create_app([*routers, health_routes(log, self.catalog, needs_log=ingest or not api)])
