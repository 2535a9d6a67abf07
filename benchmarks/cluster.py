"""Throughput on real Kafka and PostgreSQL with one worker and with two, and the time to recover from a killed one.

PYTHONPATH=tests python benchmarks/cluster.py
"""

import json
import random
import statistics
import tempfile
import time
from pathlib import Path

from support.peers import Cluster, Kafka, Postgres
from support.plants import plant, reading

ASSETS = [f"A{number}" for number in range(2000)]
SCANS_IN_STEP, STEPS = 6, 20  # so that the workers, not ingest, set the pace


def scan(number: int) -> bytes:
    rng = random.Random(number)
    rows = [reading(f"{asset}.DP", number / SCANS_IN_STEP, rng.gauss(1.5 + number / 1000, 0.02)) for asset in ASSETS]
    return json.dumps(rows).encode()


def main() -> None:
    bodies = [scan(number) for number in range(SCANS_IN_STEP * STEPS)]
    with Kafka() as kafka, Postgres() as postgres, tempfile.TemporaryDirectory() as folder:
        for workers in (1, 2):
            with Cluster(kafka, postgres, Path(folder), plant(assets=ASSETS), partitions=16) as cluster:
                api, ingest = cluster.start("api"), cluster.start("ingest")
                cluster.scale(workers)
                api.drain()
                began = time.perf_counter()
                for body in bodies:
                    ingest.http.post("/v1/readings", content=body).raise_for_status()
                api.drain(600)
                rate = len(bodies) * len(ASSETS) / (time.perf_counter() - began)
                print(f"{workers} worker(s): {rate:,.0f} readings/s, {rate / SCANS_IN_STEP:,.0f} steps/s", flush=True)
                if workers == 2:
                    waits = []
                    for number in range(len(bodies), len(bodies) + 3):
                        cluster.scale(2)[0].kill()
                        began = time.perf_counter()
                        ingest.http.post("/v1/readings", content=scan(number)).raise_for_status()
                        api.drain()
                        waits.append(time.perf_counter() - began)
                    print(
                        f"From kill -9 to no backlog: median {statistics.median(waits):.1f} s, most {max(waits):.1f} s"
                    )


if __name__ == "__main__":
    main()
