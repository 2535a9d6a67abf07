"""Kafka through TLS and a password."""

import pytest

from support.peers import Cluster, make_certificate
from support.plants import fouling, plant


@pytest.fixture
def cluster(kafka, postgres, tmp_path):
    with Cluster(kafka, postgres, tmp_path, plant()) as cluster:
        yield cluster


@pytest.fixture
def secure(kafka):
    return {
        "WEARCAST_KAFKA": kafka.secure_servers,
        "WEARCAST_KAFKA_SECURITY_PROTOCOL": "SASL_SSL",
        "WEARCAST_KAFKA_SASL_MECHANISM": "PLAIN",
        "WEARCAST_KAFKA_USERNAME": kafka.username,
        "WEARCAST_KAFKA_CA": kafka.ca,
    }


def test_the_services_sign_in_with_a_password_from_a_file(cluster, kafka, secure, tmp_path):
    (secret := tmp_path / "password").write_text(f"{kafka.password}\n")
    services = [
        cluster.start(role, **secure, WEARCAST_KAFKA_PASSWORD_FILE=secret) for role in ("ingest", "worker", "api")
    ]
    ingest, _, api = services
    ingest.post("/v1/readings", fouling())
    api.drain()
    assert api.get("/v1/assets/A")["signals"]["dp"]["readings"] == 100
    assert not any(kafka.password in service.output for service in services)


def test_a_wrong_password_is_reported_and_not_shown(cluster, secure):
    ingest = cluster.launch("ingest", **secure, WEARCAST_KAFKA_PASSWORD="not-the-right-one")
    ingest.wait_for(r"Invalid username or password\n.*Waiting to start", 20)
    for unwanted in ("not-the-right-one", "Traceback", "listening"):
        assert unwanted not in ingest.output


def test_a_broker_that_the_authority_did_not_sign_is_refused(cluster, kafka, secure, tmp_path):
    secure["WEARCAST_KAFKA_CA"], _ = make_certificate(tmp_path, "another")
    ingest = cluster.launch("ingest", **secure, WEARCAST_KAFKA_PASSWORD=kafka.password)
    ingest.wait_for(r"certificate verify failed.*\n.*Waiting to start", 20)
    for unwanted in (kafka.password, "Traceback", "listening"):
        assert unwanted not in ingest.output
