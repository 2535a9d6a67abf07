"""What a log must do, whichever back end holds it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from wearcast.plant.refusal import RefusalError

MOST_BYTES_READ = 4 << 20
"""For one partition at a time. A worker that is behind takes many records at once, and so catches up."""


class LogUnavailableError(RefusalError):
    """The log cannot be reached or written just now. The same call may succeed later."""


class Slice(NamedTuple):
    records: list[bytes]
    next_offset: int


class Subscription(Protocol):
    """One worker's share of the partitions."""

    partitions: int
    """In the whole log."""

    def assigned(self) -> frozenset[int]: ...

    async def read(self, offsets: Mapping[int, int]) -> dict[int, Slice]:
        """The records from each partition's offset on. Waits a moment when there are none."""

    async def release(self, offsets: Mapping[int, int]) -> None:
        """Records before these offsets are in the store, so the log may drop them."""

    async def close(self) -> None: ...


class Log(Protocol):
    """Partitions of records, each in a fixed order and numbered from zero."""

    partitions: int

    async def append(self, records: Sequence[tuple[int, bytes]]) -> None:
        """Takes (partition, record) pairs, and returns once all are durable."""

    async def ends(self) -> list[int]:
        """For each partition, the offset that its next record will get."""

    async def subscribe(self) -> Subscription: ...

    async def close(self) -> None: ...
