"""Distributions of life. Their methods take time in units of `scale`, so that no scale is too large or too small."""

import math
from typing import Any

import numpy as np
from pydantic.dataclasses import dataclass
from scipy import special

from wearcast.planning.inputs import Shape, Time

_LARGEST_LOG = 600.0


@dataclass(frozen=True)
class Weibull:
    shape: Shape
    scale: Time

    @property
    def mttf(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def _cumulative_hazard(self, x: Any) -> Any:
        return np.exp(np.minimum(special.xlogy(self.shape, x), _LARGEST_LOG))

    def _failed(self, x: Any) -> Any:
        return -np.expm1(-self._cumulative_hazard(x))

    def _hazard(self, x: Any) -> Any:
        return self.shape * self._cumulative_hazard(x) / x

    def _served(self, x: Any) -> Any:
        """The mean of the lesser of a life and `x`."""
        hazard = self._cumulative_hazard(x)
        return np.where(hazard < 1e-16, x, self.mttf / self.scale * special.gammainc(1 / self.shape, hazard))

    def _outlived_by(self, share: float) -> float:
        return math.pow(-math.log(share), 1 / self.shape)


@dataclass(frozen=True)
class Gamma:
    shape: Shape
    scale: Time

    @property
    def mttf(self) -> float:
        return self.scale * self.shape

    def _cumulative_hazard(self, x: Any) -> Any:
        return gamma_cumulative_hazard(self.shape, x)

    def _failed(self, x: Any) -> Any:
        return special.gammainc(self.shape, x)

    def _hazard(self, x: Any) -> Any:
        return np.exp(gamma_log_density(self.shape, x) + self._cumulative_hazard(x))

    def _served(self, x: Any) -> Any:
        return x * special.gammaincc(self.shape, x) + self.shape * special.gammainc(self.shape + 1, x)

    def _outlived_by(self, share: float) -> float:
        return float(special.gammainccinv(self.shape, share))


Lifetime = Weibull | Gamma


def gamma_log_density(shape: float, x: Any) -> Any:
    return special.xlogy(shape - 1, x) - x - math.lgamma(shape)


def gamma_cumulative_hazard(shape: float, x: Any) -> Any:
    failed, left = special.gammainc(shape, x), special.gammaincc(shape, x)
    hazard = np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(np.maximum(left, 1e-300)))
    if np.all(left > 1e-280):
        return hazard
    far = np.maximum(x, shape + 50)  # where the survival underflows, Legendre's continued fraction converges at once
    fraction = far
    for depth in range(30, 0, -1):
        fraction = far + 2 * depth - 1 - shape - depth * (depth - shape) / fraction
    return np.where(left > 1e-280, hazard, np.log(fraction / far) - gamma_log_density(shape, far))
