"""The interval at which each replacement policy costs least."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import validate_call
from scipy import optimize

from wearcast.planning.inputs import Curve, DecayFactor, Points, Repairs, Time
from wearcast.planning.lifetimes import Lifetime, Weibull
from wearcast.planning.renewal import MOST_TERMS, Renewals
from wearcast.plant.costs import Cost

_NO_WEAR = "With a shape of at most 1, an old unit is no likelier to fail than a new one. Run it to failure."
_NO_DEARER = "A failure costs no more than prevention. Run to failure."
_TOO_LITTLE = "The unit wears too slowly for any interval to save what prevention costs. Run it to failure."
_NEVER_SEEN = 1e-9  # a share of units; an interval that so few would reach is no policy

_Rate = Callable[[Any], Any]
"""The cost for each unit of `scale`, at intervals in units of `scale`."""


@dataclass(frozen=True)
class Policy:
    interval: float | None
    """None where no finite interval pays."""
    cost_rate: float | None
    """At that interval, or else of never replacing."""
    reason: str | None = None
    cost_rate_today: float | None = None
    availability: float | None = None
    """At the interval, under quasi-renewal."""
    terms: int | None = None
    warning: str | None = None
    curve: Curve | None = None
    """Intervals and their cost rates."""


@validate_call
def age_replacement(
    life: Lifetime,
    preventive_cost: Cost,
    failure_cost: Cost,
    decay: DecayFactor = 1,
    repairs: Repairs = 0,
    *,
    today: Time | None = None,
    points: Points = 0,
) -> Policy:
    """Replace at failure, or at an age. Each of `repairs` has shrunk the life by `decay`.

    `today` is an interval to cost as well, and `points` the length of the curve wanted.
    """
    scale, extra = life.scale * decay**repairs, failure_cost - preventive_cost

    def rate(x: Any) -> Any:
        return (preventive_cost + extra * life._failed(x)) / life._served(x)

    def rising(x: float) -> float:
        return float(life._hazard(x) * life._served(x) - life._failed(x)) - preventive_cost / extra

    reason = _NO_WEAR if life.shape <= 1 else _NO_DEARER if extra <= 0 else None
    best = None if reason else _root(rising, life._outlived_by(_NEVER_SEEN))
    policy = _policy(life, scale, rate, best, failure_cost * life.scale / life.mttf, reason, today, points)
    if best and decay < 1:
        renewals = Renewals.until(best, life, decay)
        return replace(policy, terms=(terms := renewals.terms(best)), availability=renewals.availability(best, terms))
    return policy


@validate_call
def minimal_repair(
    life: Lifetime, replacement_cost: Cost, repair_cost: Cost, *, today: Time | None = None, points: Points = 0
) -> Policy:
    """Replace at fixed times. A repair in between leaves the unit as old as it was."""

    def rate(x: Any) -> Any:
        return (replacement_cost + repair_cost * life._cumulative_hazard(x)) / x

    def rising(x: float) -> float:
        return float(x * life._hazard(x) - life._cumulative_hazard(x)) - replacement_cost / repair_cost

    if life.shape <= 1:
        best, reason = None, "With a shape of at most 1, repairs come no faster with age. Never replace."
    elif isinstance(life, Weibull):
        best, reason = (replacement_cost / ((life.shape - 1) * repair_cost)) ** (1 / life.shape), None
    else:
        best = _root(rising, 1e6)
        reason = None if best else "Repairs level off at a rate that costs less than replacing would. Never replace."
    never = 0.0 if isinstance(life, Weibull) and life.shape < 1 else repair_cost
    return _policy(life, life.scale, rate, best, never, reason, today, points)


@validate_call
def block_replacement(
    life: Lifetime,
    preventive_cost: Cost,
    failure_cost: Cost,
    decay: DecayFactor = 1,
    *,
    today: Time | None = None,
    points: Points = 0,
) -> Policy:
    """Replace at fixed times. Each failure in between starts a life `decay` times as long as the last."""
    mean = life.mttf / life.scale
    wide = Renewals.until(mean * (8 if decay == 1 else min(2 / (1 - decay), 40)), life, decay)

    def rate_by(renewals: Renewals, terms: int) -> _Rate:
        return lambda x: (preventive_cost + failure_cost * renewals.failures(x, terms)) / x

    def rate(x: Any) -> Any:
        """Past the grid, failures come at their long-run rate; with decay there is none."""
        within = np.minimum(x, wide.times[-1])
        beyond = np.where(x > within, failure_cost * (x - within) / mean if decay == 1 else np.inf, 0)
        return (rate_by(wide, wide.terms(within.max()))(within) * within + beyond) / x

    if decay == 1:
        reason = _NO_WEAR if life.shape <= 1 else _NO_DEARER if failure_cost <= preventive_cost else None
        best = None if reason else _valley(rate_by(wide, MOST_TERMS), wide.times[-1], below=failure_cost / mean)
        never = failure_cost / mean
    else:
        best, never = _valley(rate_by(wide, wide.terms(wide.times[-1])), wide.times[-1]), None
        reason = None if best else "The lives shrink to nothing, and the series diverges, before any interval pays."
    if not best:
        return _policy(life, life.scale, rate, None, never, reason, today, points)

    close = Renewals.until(1.5 * best, life, decay)
    terms = close.terms(best)
    best = _valley(rate_by(close, terms), close.times[-1]) or best
    cost, with_more = float(rate_by(close, terms)(best)), float(rate_by(close, 2 * terms + 10)(best))
    warning = f"The cut of the series matters: {2 * terms + 10} terms would cost {with_more / cost - 1:.0%} more."
    return replace(
        _policy(life, life.scale, rate, best, never, None, today, points),
        cost_rate=cost / life.scale,
        terms=terms,
        availability=close.availability(best, terms),
        warning=warning if with_more > 1.01 * cost else None,
    )


def _root(rising: Callable[[float], float], highest: float) -> float | None:
    if rising(highest) <= 0:
        return None
    return math.exp(optimize.brentq(lambda log_x: rising(math.exp(log_x)), -200, math.log(highest), xtol=1e-12))


def _valley(rate: _Rate, horizon: float, below: float = math.inf) -> float | None:
    """The lowest minimum that has higher ground on both sides. A cut series falls for ever, which is no minimum."""
    times = np.geomspace(horizon * 1e-20, horizon, 20_000)
    rates = rate(times)
    inner = np.flatnonzero((rates[1:-1] < rates[:-2]) & (rates[1:-1] <= rates[2:])) + 1
    if not len(inner) or rates[lowest := inner[rates[inner].argmin()]] > below * (1 - 1e-5):
        return None
    near = np.linspace(times[lowest - 1], times[lowest + 1], 1001)
    return float(near[rate(near).argmin()])


def _policy(
    life: Lifetime,
    scale: float,
    rate: _Rate,
    best: float | None,
    never: float | None,
    reason: str | None,
    today: float | None,
    points: int,
) -> Policy:
    def costed(intervals: list[float]) -> Curve:
        with np.errstate(over="ignore"):
            rates = (rate(np.array(intervals) / scale) / scale).tolist() if intervals else []
        return [(interval, cost) for interval, cost in zip(intervals, rates, strict=True) if math.isfinite(cost)]

    middle = scale * (best or life.mttf / life.scale)
    curve = costed(np.linspace(middle / 4, max(2.5 * middle, 1.1 * (today or 0)), points).tolist()) if points else None
    cost_today = next((cost for _, cost in costed([today] if today else [])), None)
    if best:
        return Policy(middle, float(rate(np.array(best))) / scale, None, cost_today, curve=curve)
    return Policy(None, never and never / scale, reason or _TOO_LITTLE, cost_today, curve=curve)
