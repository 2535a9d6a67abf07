"""A backup holds all that was acknowledged, and a restored service goes on as the old one would."""

import shutil

from support.plants import event, fouling, plant
from support.processes import wearcast
from support.rig import everything

ROWS = fouling(hours=120, every=0.25)


def test_a_live_or_a_crashed_service_is_backed_up_and_restored(serve, tmp_path):
    server = serve(plant(learn="auto"))
    server.post("/v1/events", [event("A", 30, "cleaning")])
    for rows in (ROWS[:401], ROWS[401:402]):  # the last is parked
        server.post("/v1/readings", rows)
        server.drain()
    assert wearcast("backup", "live.db", cwd=tmp_path).returncode == 0
    server.post("/v1/readings", ROWS[402:])
    server.kill()
    assert wearcast("backup", "crashed.db", cwd=tmp_path).returncode == 0
    server = serve(plant(learn="auto"))
    server.drain()
    expected = everything(server.get, "A")
    server.kill()
    assert "in use" in wearcast("restore", "live.db", cwd=tmp_path).stderr
    assert "not a Wearcast backup" in wearcast("restore", "plant.yaml", "--data", "other", cwd=tmp_path).stderr

    for file, missing in (("live.db", ROWS[402:]), ("crashed.db", [])):
        shutil.rmtree(tmp_path / "wearcast-data")
        assert wearcast("restore", file, cwd=tmp_path).returncode == 0
        server = serve(plant(learn="auto"))
        server.post("/v1/readings", missing)
        server.drain()
        assert everything(server.get, "A") == expected
        assert server.get("/v1/status")["incidents"] == []
        server.kill()
