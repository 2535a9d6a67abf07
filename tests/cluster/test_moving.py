"""From embedded to the cluster, and back."""

import os
from itertools import pairwise

from support.cluster import Clustered
from support.plants import fouling, plant
from support.processes import wearcast
from support.rig import Embedded, Rig

ASSETS = "ABCDEFGH"


def test_a_plant_moves_between_the_back_ends_with_the_same_answers(kafka, postgres, tmp_path):
    document, cluster = plant(assets=ASSETS), Clustered(kafka, postgres)
    scans = list(zip(*(fouling(f"{asset}.DP", hours=40, every=0.25) for asset in ASSETS), strict=True))
    settings = {"KAFKA": kafka.servers, "DATABASE": cluster.url, "TOPIC": cluster.settings.topic, "PARTITIONS": "3"}
    environment = os.environ | {f"WEARCAST_{name}": value for name, value in settings.items()}

    def run(*arguments):
        done = wearcast(*arguments, cwd=tmp_path, env=environment)
        assert done.returncode == 0, done.stderr

    def feed(rig, *cuts):
        for first, end in pairwise(cuts):
            rig.send([row for scan in scans[first:end] for row in scan])
        return [rig.everything(asset) for asset in ASSETS]

    with Rig(Embedded(tmp_path / "old"), document) as old:
        feed(old, 0, 81, 82, 83)
        run("backup", "one.db", "--data", "old")
        expected = feed(old, 83, 160)
    run("restore", "one.db")
    with Rig(cluster, document) as moved:
        assert feed(moved, 83, 160) == expected
        run("backup", "two.db")
    run("restore", "two.db", "--data", "new")
    with Rig(Embedded(tmp_path / "new"), document) as back:
        assert feed(back) == expected
