"""The keys of the plant file, their defaults and the rules between them."""

import hashlib
import re
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from wearcast.plant.times import DAY, HOUR, MINUTE, SECOND, parse_duration
from wearcast.prognostics import zones
from wearcast.prognostics.priors import ModelName

LONGEST_NAME = 256


def _printable(text: str) -> str:
    if hidden := [char for char in text if not char.isprintable()]:
        raise ValueError(f"{text!r} holds the invisible character U+{ord(hidden[0]):04X}; remove it")
    if text != text.strip():
        raise ValueError(f"{text!r} has a space at one end; remove it")
    return text


def _legible(text: str) -> str | None:
    """Text that is only shown may hold no-break spaces, and the joiners that Persian and emoji need."""
    text = " ".join(text.split())
    _printable(re.sub("[\u200c-\u200f]", "_", text))
    return text or None


def _spells_asset_right(template: str) -> str:
    for field in re.findall(r"(?i)\{+ *(?:asset|asset[._ ]?id|id) *\}+", template):
        if field != "{asset}":
            raise ValueError(f"{field} would be taken literally; write {{asset}} for the asset's id")
    return template


def _fits_in_a_path(text: str) -> str:
    if "/" in text or text in (".", ".."):
        raise ValueError(f"{text!r} cannot be part of a URL path; use '-' in place of '/'")
    return text


Text = Annotated[str, Field(min_length=1, max_length=LONGEST_NAME), AfterValidator(_printable)]
Name = Annotated[Text, AfterValidator(_fits_in_a_path)]
Tag = Annotated[Text, AfterValidator(_spells_asset_right)]
Label = Annotated[str, Field(max_length=LONGEST_NAME), AfterValidator(_legible)]
Duration = Annotated[int, BeforeValidator(parse_duration)]
Number = Annotated[float, Field(ge=-1e30, le=1e30)]
Positive = Annotated[float, Field(gt=0, le=1e30)]

_UNITS_BY_STANDARD = {
    "iso7919-3": {"um": 1.0, "µm": 1.0, "μm": 1.0, "mil": zones.MICRONS_PER_MIL, "mils": zones.MICRONS_PER_MIL},
    "iso20816-3": {"mm/s": 1.0, "in/s": zones.MM_PER_INCH, "ips": zones.MM_PER_INCH},
}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class EwmaSettings(Section):
    weight: float = Field(0.2, alias="lambda", ge=0.001, le=1)
    k: float = Field(4.5, gt=0, le=20)
    mean: Number | None = None
    sigma: Positive | None = None
    baseline_steps: int = Field(720, ge=20, le=10_000)

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.mean is None) != (self.sigma is None):
            raise ValueError("give both 'mean' and 'sigma', or neither to have them learned")
        return self


class Prior(Section):
    mean: Number
    sd: Positive


class PriorSettings(Section):
    initial: Prior | None = None
    rate: Prior | None = None
    growth: Prior | None = None
    exponent: Prior | None = None
    noise: Positive | None = None


class DegradationSettings(Section):
    limit: Number | None = None
    direction: Literal["up", "down"] = "up"
    model: ModelName = "auto"
    priors: PriorSettings = PriorSettings()
    particles: int = Field(256, ge=64, le=10_000)

    @property
    def sign(self) -> int:
        return 1 if self.direction == "up" else -1


class ZoneSettings(Section):
    standard: Literal["iso7919-3", "iso20816-3"] = "iso7919-3"
    rpm: Positive | None = None
    group: int = Field(2, ge=1, le=2)
    support: zones.Support = "rigid"
    limits: tuple[Positive, Positive, Positive] | None = None
    delay: Duration = 3 * SECOND
    hysteresis: float = Field(0.05, ge=0, lt=0.5)

    @field_validator("limits", mode="before")
    @classmethod
    def _are_three(cls, limits: Any) -> Any:
        if isinstance(limits, list) and len(limits) != 3:
            raise ValueError(f"needs three numbers, not {len(limits)}; write [A/B, B/C, C/D]")
        return limits

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        if self.limits and not self.limits[0] < self.limits[1] < self.limits[2]:
            raise ValueError("'limits' must rise: [A/B, B/C, C/D]")
        if not self.limits and self.standard == "iso7919-3" and not self.rpm:
            raise ValueError("add 'rpm', the maximum continuous speed, or give 'limits: [A/B, B/C, C/D]'")
        return self

    def limits_in(self, unit: str | None) -> zones.Limits:
        if self.limits:
            return zones.Limits(*self.limits)
        factors = _UNITS_BY_STANDARD[self.standard]
        if unit and unit not in factors:
            raise ValueError(f"{self.standard} has no limits in {unit!r}; set 'unit' to one of {', '.join(factors)}")
        if self.standard == "iso7919-3" and self.rpm:
            limits = zones.Limits.for_shaft(self.rpm)
        else:
            limits = zones.Limits.for_casing(self.group, self.support)
        return limits.divided_by(factors[unit] if unit else 1.0)


class SignalSettings(Section):
    tag: Tag | None = None
    tags: tuple[Tag, ...] = Field((), max_length=16)
    unit: Text | None = None
    stale_after: Duration | None = None
    ewma: EwmaSettings | None = None
    degradation: DegradationSettings | None = None
    zones: ZoneSettings | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if bool(self.tag) == bool(self.tags):
            raise ValueError("give either 'tag', such as \"{asset}.DP\", or a list of 'tags'")
        if len(set(self.tags)) < len(self.tags):
            raise ValueError("'tags' names a tag twice; remove one")
        if self.zones:
            self.zones.limits_in(self.unit)
        return self

    @property
    def templates(self) -> tuple[str, ...]:
        return (self.tag,) if self.tag else self.tags


class RunningSettings(Section):
    tag: Tag
    above: Number = 0.5
    settle: Duration = 0


class HealthSettings(Section):
    signals: tuple[Name, ...] = Field(min_length=1)


class ClassSettings(Section):
    step: Duration = HOUR
    learn: Literal["auto", "manual"] = "auto"
    horizon: Duration = 3650 * DAY
    running: RunningSettings | None = None
    health: HealthSettings | None = None
    signals: dict[Name, SignalSettings] = Field(min_length=1, max_length=200)

    @field_validator("step")
    @classmethod
    def _is_usable_step(cls, step: int) -> int:
        if not SECOND // 1000 <= step <= 366 * DAY:
            raise ValueError("must be between 1ms and 366d")
        return step

    @field_validator("horizon")
    @classmethod
    def _is_ahead(cls, horizon: int) -> int:
        if not horizon:
            raise ValueError("would hide every forecast; give a duration such as 3650d")
        return horizon

    @field_validator("signals", mode="before")
    @classmethod
    def _without_those_switched_off(cls, signals: Any) -> Any:
        if not isinstance(signals, dict):
            return signals
        return {name: signal for name, signal in signals.items() if signal is not None}

    @model_validator(mode="after")
    def _health_names_signals(self) -> Self:
        for name in self.health.signals if self.health else ():
            if name not in self.signals:
                raise ValueError(f"'health' names {name!r}, which is not under 'signals'; add it there")
        if self.health and len(set(self.health.signals)) < len(self.health.signals):
            raise ValueError("'health' names a signal twice; remove one")
        return self

    @cached_property
    def traced(self) -> list[str]:
        """The signals whose past shapes can be learned from."""
        indexed = self.health.signals if self.health else ()
        return [name for name, signal in self.signals.items() if signal.degradation or name in indexed]

    @cached_property
    def charted_together(self) -> list[str]:
        indexed = self.health.signals if self.health else ()
        names = [name for name, signal in self.signals.items() if signal.ewma or name in indexed]
        return names if len(names) > 1 else []

    def patience(self, signal: str) -> int:
        """How long after a signal's last good reading it still counts as alive."""
        return self.step + (self.signals[signal].stale_after or max(2 * self.step, 10 * MINUTE))

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.model_dump_json(exclude={"learn"}).encode()).hexdigest()[:16]


class AssetEntry(Section):
    """An item of `assets`. Its other keys override its class's."""

    model_config = ConfigDict(extra="allow")

    id: Name
    class_name: Name = Field(alias="class")
    name: Label | None = None
    stage: Name | None = None


class PlantDocument(Section):
    """Classes stay raw here: one may leave a key, such as `rpm`, for each of its assets to give."""

    timezone: Text = "UTC"
    classes: dict[Name, dict[str, Any]] = {}
    assets: list[AssetEntry] = []
