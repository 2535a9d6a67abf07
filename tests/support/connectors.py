"""What the tests of connectors ask of a running service."""

from support.processes import wait_until


def reaches(server, name, state):
    def report():
        found = server.get("/v1/status")["connectors"][name]
        return found["state"] == state and found

    return wait_until(report, f"{name} to be {state}")


def held(server, tag="A.DP"):
    return [(row["value"], row["quality"]) for row in server.get("/v1/readings", tag=tag)["readings"]]


def comes_to_hold(server, expected, tag="A.DP"):
    wait_until(lambda: len(held(server, tag)) >= len(expected), f"{len(expected)} readings of {tag}")
    assert held(server, tag) == [one if isinstance(one, tuple) else (one, "good") for one in expected]
