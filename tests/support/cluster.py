"""Kafka and PostgreSQL as a back end for the rig."""

import uuid

import pytest
from aiokafka.admin import AIOKafkaAdminClient

from wearcast.log.kafka import KafkaLog
from wearcast.log.kafka_settings import KafkaSettings
from wearcast.store.database import Database


class Clustered:
    def __init__(self, kafka, postgres):
        self.settings = KafkaSettings(kafka.servers, f"test-{uuid.uuid4().hex}", partitions=4)
        self.url = postgres.new_database()

    async def log(self):
        return await KafkaLog.connect(self.settings)

    def database(self):
        return Database.postgresql(self.url)

    async def administer(self, action):
        admin = AIOKafkaAdminClient(**self.settings.client_options)
        await admin.start()
        try:
            return await action(admin)
        finally:
            await admin.close()


@pytest.fixture
def back_end(kafka, postgres):
    """Import this into a module, and its `start` runs on the cluster."""
    return lambda: Clustered(kafka, postgres)
