"""What every back end of the log must do."""

from support.plants import fouling
from wearcast.plant.plant import partition_of


def test_records_come_back_in_order_from_the_one_before_the_offset(start):
    rig = start()
    rig.run(rig.log.append([(1, b"a"), (2, b"x"), (1, b"b")]))
    rig.run(rig.log.append([(1, b"c")]))
    assert rig.run(rig.log.ends())[:3] == [0, 3, 1]
    assert rig.run(rig.subscription.read({0: 0, 1: 0, 2: 1})) == {1: (0, [b"a", b"b", b"c"])}
    assert rig.run(rig.subscription.read({1: 2, 2: 5})) == {1: (1, [b"b", b"c"]), 2: (1, [])}


def test_a_record_that_cannot_be_read_is_set_aside_and_blocks_nothing(start):
    rig = start()
    rig.run(rig.log.append([(partition_of("A", rig.log.partitions), b"\0\xff<junk>")]))
    rig.send(fouling())
    (record,) = rig.get("/v1/set-aside")["records"]
    assert (record["source"].endswith("offset 0"), record["content"]) == (True, r"\x00\xff<junk>")
    assert rig.get("/v1/assets/A")["signals"]["dp"]["readings"] == 100
