"""The connectors that a plant file asks of the API. Their libraries are an extra, so they are imported late."""

from functools import partial

from wearcast.api.context import Source
from wearcast.connectors.supervisor import Connector, Link
from wearcast.plant.connections import MqttOutlet, OpcUaOutlet
from wearcast.plant.plant import Plant


def outlets_of(source: Source, plant: Plant) -> dict[str, Connector]:
    async def session(outlet: MqttOutlet | OpcUaOutlet, link: Link) -> None:
        if isinstance(outlet, MqttOutlet):
            from wearcast.api.outlets.mqtt import publish

            await publish(outlet, source, link)
        else:
            from wearcast.api.outlets.opcua import serve

            await serve(outlet, source, link)

    return {
        name: Connector(outlet, partial(session, outlet), exclusive=isinstance(outlet, MqttOutlet))
        for name, outlet in plant.outlets.connectors.items()
    }
