"""The stateless calculators."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from wearcast import planning
from wearcast.planning.decay import Runs
from wearcast.planning.inputs import Ages, Confidence, DecayFactor, Points, Repairs, Shape, Time, Times
from wearcast.planning.lifetimes import Lifetime
from wearcast.plant.costs import Cost
from wearcast.web.body import JsonRoute


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Lives(_Body):
    failures: Times = []
    survivors: Ages = Field([], description="The ages of units that have not failed")
    confidence: Confidence = 0.95


class Life(_Body):
    distribution: Literal["weibull", "gamma"] = "weibull"
    shape: Shape
    scale: Time

    @property
    def model(self) -> Lifetime:
        return (planning.Weibull if self.distribution == "weibull" else planning.Gamma)(self.shape, self.scale)


class _Question(_Body):
    life: Life
    today: Time | None = Field(None, description="An interval to cost as well")
    points: Points = Field(0, description="The length of the cost curve wanted")

    @property
    def arguments(self) -> dict[str, Any]:
        return dict(self) | {"life": self.life.model}


class BlockQuestion(_Question):
    preventive_cost: Cost
    failure_cost: Cost
    decay: DecayFactor = 1


class AgeQuestion(BlockQuestion):
    repairs: Repairs = 0


class RepairQuestion(_Question):
    replacement_cost: Cost
    repair_cost: Cost


class DecayQuestion(_Body):
    runs: Runs = Field(description="For each spell between replacements, its successive lives")
    cleaning_cost: Cost | None = None
    replacement_cost: Cost | None = None
    confidence: Confidence = 0.95


class StagesQuestion(_Body):
    failure_ages: Annotated[dict[str, Times], Field(max_length=100)]
    preventive_cost: Cost
    failure_cost: Cost


class StagesAnswer(BaseModel):
    order: list[str] = Field(description="The weakest first")
    stages: dict[str, planning.StagePlan]


calculators = APIRouter(prefix="/v1/plan", tags=["Calculators"], route_class=JsonRoute)


@calculators.post("/weibull")
def fit_weibull(lives: Lives) -> planning.Fit:
    """Where nothing can be fitted, the figures are null and `reason` says why."""
    return planning.fit_weibull(**dict(lives))


@calculators.post("/gamma")
def fit_gamma(lives: Lives) -> planning.Fit:
    return planning.fit_gamma(**dict(lives))


@calculators.post("/age-replacement")
def plan_age_replacement(question: AgeQuestion) -> planning.Policy:
    """Replace at failure or at an age. Where no finite interval pays, `interval` is null and `reason` says why."""
    return planning.age_replacement(**question.arguments)


@calculators.post("/block-replacement")
def plan_block_replacement(question: BlockQuestion) -> planning.Policy:
    """Replace at fixed times, and at each failure in between."""
    return planning.block_replacement(**question.arguments)


@calculators.post("/minimal-repair")
def plan_minimal_repair(question: RepairQuestion) -> planning.Policy:
    """Replace at fixed times, and in between repair to as bad as old."""
    return planning.minimal_repair(**question.arguments)


@calculators.post("/decay")
def estimate_decay(question: DecayQuestion) -> planning.Decay:
    return planning.estimate_decay(**dict(question))


@calculators.post("/stages")
def plan_stages(question: StagesQuestion) -> StagesAnswer:
    costs = question.preventive_cost, question.failure_cost
    stages = {name: planning.plan_stage(ages, *costs) for name, ages in question.failure_ages.items()}
    return StagesAnswer(order=planning.replacement_order(stages), stages=stages)
