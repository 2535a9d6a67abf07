"""Figures of plans, each drawn from its JSON reply."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wearcast.charts.figure import AMBER, GREY, RED, Figure, figure, line, marks, plain
from wearcast.planning import Gamma, Weibull

Reply = Mapping[str, Any]


def cost_curves(policies: Mapping[str, Reply], unit: str, today: float | None = None) -> Figure:
    drawn = {name: policy for name, policy in policies.items() if policy and policy["curve"]}
    traces = [line(name, *_columns(policy["curve"]), style=n) for n, (name, policy) in enumerate(drawn.items())]
    best = [(policy["interval"], policy["cost_rate"]) for policy in drawn.values() if policy["interval"]]
    present = [(today, policy["cost_rate_today"]) for policy in drawn.values() if policy["cost_rate_today"]]
    traces += [marks("Best", *_columns(best))] if best else []
    traces += [marks("Today", *_columns(present), symbol="diamond", colour=AMBER)] if present else []
    return figure(traces, f"Interval, {unit}", f"Cost per {unit.removesuffix('s')}", yaxis={"rangemode": "tozero"})


def fitted(fit: Reply, failures: Sequence[float], survivors: Sequence[float]) -> Figure:
    """Beside the Kaplan-Meier estimate."""
    ages, counts = np.unique(failures, return_counts=True)
    everyone = np.sort([*failures, *survivors])
    seen = 1 - np.cumprod(1 - counts / (len(everyone) - everyone.searchsorted(ages)))
    traces = [marks("Observed", ages.tolist(), (100 * seen).tolist(), colour=GREY)]
    if fit["shape"]:
        life = (Weibull if fit["distribution"] == "weibull" else Gamma)(fit["shape"], fit["scale"])
        times = np.linspace(0, 1.2 * everyone[-1], 100)
        traces.append(line("Fit", times.tolist(), (100 * life._failed(times / life.scale)).tolist()))
    return figure(traces, "Age", "Failed, %")


def timing(plan: Reply) -> Figure:
    found = plan["timing"]
    policy = {
        "curve": found["curve"],
        "interval": found["wait"],
        "cost_rate": found["cost_rate"],
        "cost_rate_today": None,
    }
    drawn = cost_curves({"Expected cost": policy}, plan["unit"])
    drawn["layout"]["xaxis"]["title"]["text"] = f"Wait, {plan['unit']}"
    return drawn


def decay(found: Reply) -> Figure:
    traces = [line("Cost", *_columns(found["curve"]), mode="lines+markers")] if found["curve"] else []
    return figure(traces, "Cycles before replacing", "Cost rate", yaxis={"rangemode": "tozero"})


def sweep(plans: Mapping[str, Reply], unit: str) -> Figure:
    swept = {name: plan["sweep"] for name, plan in plans.items() if plan["sweep"]}
    traces = [line(name, *_columns(points), style=n) for n, (name, points) in enumerate(swept.items())]
    return figure(traces, "Cost of failure over cost of prevention", f"Best interval, {unit}")


def stoppage(reply: Reply) -> Figure:
    chances = {"The line": reply["stop"]} | {
        f"{name} stage": stage["shortfall"] for name, stage in reply["stages"].items()
    }
    traces = [
        line(name, reply["times"], [100 * p for p in values], n) for n, (name, values) in enumerate(chances.items())
    ]
    return figure(traces, "", "Chance of a stop by then, %", yaxis={"range": [0, 102]})


def risk_priorities(modes: Sequence[Reply]) -> Figure:
    shown = modes[:25][::-1]
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": [plain(f"{mode['code']}: {mode['mode']}") for mode in shown],
        "x": [mode["rpn"] for mode in shown],
        "text": [mode["light"] for mode in shown],
        "marker": {"color": [{"red": RED, "yellow": AMBER}.get(mode["light"], GREY) for mode in shown]},
    }
    return figure([bars], "RPN", "", showlegend=False)


def _columns(points: Sequence[Sequence[Any]]) -> tuple[list[Any], list[Any]]:
    return [x for x, _ in points], [y for _, y in points]
