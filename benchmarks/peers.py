"""Times other libraries on the tasks of maths.py, and prints seconds as JSON. It runs in an environment of its own."""

import json
import os
import time
import timeit

os.environ["MPLBACKEND"] = "Agg"

import numpy as np
from progpy import PrognosticsModel
from progpy.predictors import MonteCarlo
from progpy.state_estimators import ParticleFilter
from progpy.uncertain_data import MultivariateNormalDist
from reliability.Repairable_systems import optimal_replacement_time
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy


class Fouling(PrognosticsModel):
    inputs, states, outputs, events = [], ["level", "growth"], ["dp"], ["fouled"]
    is_vectorized = True
    default_parameters = {
        "x0": {"level": 1.5, "growth": 0.002},
        "process_noise": {"level": 1e-3, "growth": 1e-5},
        "measurement_noise": 0.02,
    }

    def next_state(self, x, u, dt):
        return self.StateContainer({"level": x["level"] * np.exp(x["growth"] * dt), "growth": x["growth"]})

    def output(self, x):
        return self.OutputContainer({"dp": x["level"]})

    def event_state(self, x):
        return {"fouled": (3 - x["level"]) / 1.5}

    def threshold_met(self, x):
        return {"fouled": x["level"] >= 3}


def main() -> None:
    model, values = Fouling(), 1.5 * np.exp(0.002 * np.arange(200)) + np.random.default_rng(0).normal(0, 0.02, 200)
    start = MultivariateNormalDist(model.states, [1.5, 0.002], np.diag([0.02**2, 0.0005**2]))
    estimator, nothing = ParticleFilter(model, start, num_particles=1000), model.InputContainer({})
    began = time.perf_counter()
    for step, value in enumerate(values, 1):
        estimator.estimate(step, nothing, {"dp": value}, dt=1)
    seconds = {"update": (time.perf_counter() - began) / len(values)}
    predictor = MonteCarlo(model)
    seconds["life"] = timeit.timeit(
        lambda: predictor.predict(estimator.x, lambda t, x=None: nothing, dt=1, horizon=2000), number=1
    )
    policy = AgeReplacementPolicy(Weibull(3.592, 1 / 201.111))
    quiet = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}
    for name, task in (
        ("relife", lambda: policy.compute_optimal_ar(cf=50, cp=10)),
        ("reliability", lambda: optimal_replacement_time(10, 50, 201.111, 3.592, **quiet)),
    ):
        seconds[name] = min(timeit.repeat(task, number=1, repeat=5))
    print(json.dumps(seconds))


if __name__ == "__main__":
    main()
