"""Puts the services together from a log and a store."""

from dataclasses import dataclass
from functools import cached_property

from fastapi import APIRouter

from wearcast.api.assets import asset_routes
from wearcast.api.classes import class_routes
from wearcast.api.context import Source
from wearcast.api.history import history_routes
from wearcast.api.status import status_routes
from wearcast.ingest.intake import Intake
from wearcast.ingest.routes import ingest_routes
from wearcast.log.interface import Log
from wearcast.store.catalog import Catalog
from wearcast.store.database import Database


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

    def ingest_routers(self) -> list[APIRouter]:
        return [ingest_routes(self.intake)]

    def api_routers(self) -> list[APIRouter]:
        source = Source(self.database, self.catalog)
        return [
            asset_routes(source),
            history_routes(source),
            class_routes(source, self.log),
            status_routes(source, self.log),
        ]
