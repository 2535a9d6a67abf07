"""Everything that a monitor remembers, and its snapshot format."""

from dataclasses import dataclass, field
from typing import Any

import msgspec
import numpy as np

from wearcast.monitoring.estimate import Cycle
from wearcast.monitoring.running import RunningClock
from wearcast.monitoring.signal import SignalWatch
from wearcast.monitoring.vibration import VibrationWatch
from wearcast.plant.times import BEGINNING

STATE_VERSION = 1
"""Raise this with any change to the state or to the maths. Estimates and snapshots are then rebuilt from history."""


@dataclass
class Arrivals:
    """How a signal's good readings have been coming in."""

    newest: int
    in_newest_step: int
    """The most from any one of its tags."""


@dataclass
class MonitorState:
    settled: int = BEGINNING
    """Readings before this time have been taken in, and events that take effect up to it."""
    as_of: int = BEGINNING
    cycles: list[Cycle] = field(default_factory=list)
    worked_at_start: int = 0
    steps: int = 0
    """In the current cycle."""
    clock: RunningClock | None = None
    signals: dict[str, SignalWatch] = field(default_factory=dict)
    vibrations: dict[str, VibrationWatch] = field(default_factory=dict)
    arrivals: dict[str, Arrivals] = field(default_factory=dict)


def _pack_array(array: Any) -> tuple[tuple[int, ...], bytes]:
    if not isinstance(array, np.ndarray):
        raise TypeError(f"a snapshot cannot hold a {type(array).__name__}")
    return array.shape, array.astype("<f8", copy=False).tobytes()


def _unpack_array(_: type, packed: Any) -> Any:
    shape, data = packed
    return np.frombuffer(data, "<f8").reshape(shape).copy()


snapshot = msgspec.msgpack.Encoder(enc_hook=_pack_array).encode
restore = msgspec.msgpack.Decoder(MonitorState, dec_hook=_unpack_array).decode
