import json

from support.plants import DP, fouling, plant
from wearcast.plant.plant import build_plant

LOWER = plant({"dp": DP["dp"] | {"degradation": {"limit": 2.5}}}, assets="AC")


def put(rig, document, **params):
    return rig.request("PUT", "/v1/plant", content=json.dumps(document), params=params)


def test_a_running_plant_changes_and_keeps_its_history(start):
    rig = start()
    put(rig, plant(assets="AB"))
    rig.send(fouling())
    before = rig.get("/v1/assets/A/rul")["p50"]
    assert put(rig, LOWER, dry_run=True).json() == {
        "version": 2,
        "changes": [
            "~ classes.unit.signals.dp.degradation.limit: 3.0 -> 2.5",
            "- B: removed; history is kept, and returns with the id",
            "! A: will be recomputed from history",
            "+ C: added to unit",
        ],
    }
    assert put(rig, LOWER).json()["version"] == 3
    rig.send(fouling("C.DP"))
    assert rig.get("/v1/assets/A/rul")["p50"] < 0.6 * before
    assert [rig.get(f"/v1/assets/{asset}")["signals"]["dp"]["readings"] for asset in "AC"] == [100, 100]
    assert put(rig, LOWER).json() == {"version": 3, "changes": []}
    assert [entry["id"] for entry in rig.get("/v1/plant", version=2)["document"]["assets"]] == ["A", "B"]


def test_a_plant_with_a_mistake_changes_nothing(start):
    rig = start()
    reply = put(rig, plant(step="soon"))
    assert (reply.status_code, "classes.unit.step" in reply.json()["detail"]) == (422, True)
    assert rig.get("/v1/status")["plant_version"] == 1


def test_a_restart_undoes_an_applied_change_only_if_its_own_file_has_changed(start):
    rig = start()
    put(rig, LOWER)
    rig.services.prepare(build_plant(plant()))
    assert rig.get("/v1/status")["assets"] == 2
    rig.services.prepare(build_plant(plant(assets="ABC")))
    assert rig.get("/v1/status")["assets"] == 3
