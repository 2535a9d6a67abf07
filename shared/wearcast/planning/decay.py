"""How much each cleaning or repair shortens the next life, and when replacing beats another."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field, validate_call
from scipy import special

from wearcast.planning.inputs import Confidence, Curve, Time
from wearcast.plant.costs import Cost

_MOST_CYCLES = 500
Runs = Annotated[list[Annotated[list[Time | None], Field(max_length=_MOST_CYCLES)]], Field(max_length=10_000)]


@dataclass(frozen=True)
class Decay:
    lives: int
    factor: float | None = None
    bounds: tuple[float, float] | None = None
    replace_after: int | None = None
    """Cycles from new. One more cleaning would raise the cost for each unit of time."""
    replace_after_bounds: tuple[int | None, int | None] | None = None
    """At the factor's bounds; None is never."""
    reason: str | None = None
    curve: Curve | None = None
    """Cycles before replacing, and the cost rate."""


@validate_call
def estimate_decay(
    runs: Runs,
    cleaning_cost: Cost | None = None,
    replacement_cost: Cost | None = None,
    *,
    confidence: Confidence = 0.95,
) -> Decay:
    """Each run holds the lives from one replacement to the next, with None for one that is not known.

    The logs of the lives are fitted by parallel lines, one for each run.

    >>> round(estimate_decay([[100, 90, 81], [50, None, 40.5]]).factor, 6)
    0.9
    """
    known = [np.array([(n, math.log(life)) for n, life in enumerate(run) if life]) for run in runs]
    known = [points for points in known if len(points) > 1]
    count = sum(map(len, known))
    if (freedom := count - len(known) - 1) < 1:
        return Decay(count, reason="It takes three known lives between replacements to tell decay from scatter.")
    numbers, logs = np.concatenate([points - points.mean(axis=0) for points in known]).T
    slope = float(numbers @ logs / (numbers @ numbers))
    error = math.sqrt(((logs - slope * numbers) ** 2).sum() / freedom / (numbers @ numbers))
    reach = min(error * float(special.stdtrit(freedom, (1 + confidence) / 2)), 100)
    factor, low, high = (math.exp(slope + side * reach) for side in (0, -1, 1))
    decay = Decay(count, factor, (low, high))
    if not (cleaning_cost and replacement_cost):
        return replace(decay, reason="Give the costs of a cleaning and of a replacement, to see when to replace.")

    cycles = np.arange(1, _MOST_CYCLES + 1)
    first_life = math.exp(
        np.mean([np.mean(points[:, 1] - min(slope, 0) * points[:, 0]) for points in known]).clip(-99, 99)
    )

    def rates(shrinking: float) -> list[float]:
        served = first_life * (min(shrinking, 1) ** (cycles - 1)).cumsum()
        return list(((replacement_cost + (cycles - 1) * cleaning_cost) / served).tolist())

    def best(shrinking: float) -> int | None:
        return found if (found := int(np.argmin(rates(shrinking))) + 1) < _MOST_CYCLES else None

    if not (after := best(factor)):
        return replace(decay, reason="The lives do not shrink enough for replacing to beat another cleaning.")
    curve = [(float(n), rate) for n, rate in enumerate(rates(factor)[: 2 * after + 2], 1)]
    return replace(decay, replace_after=after, replace_after_bounds=(best(low), best(high)), curve=curve)
