"""The bench's outcomes in words and as JSON."""

from collections.abc import Sequence
from typing import Any

from .session import Outcome

HEADER = ("Board", "Scenario", "Result", "Checks", "Failed")


def rows(outcomes: Sequence[Outcome]) -> list[tuple[str, ...]]:
    return [
        (
            outcome.subject.name,
            outcome.scenario,
            "FAIL" if outcome.failed else "pass",
            f"{len(outcome.checks) - len(outcome.failed)}/{len(outcome.checks)}",
            "; ".join(check.name for check in outcome.failed),
        )
        for outcome in outcomes
    ]


def verdict(outcomes: Sequence[Outcome]) -> str:
    checks = sum(len(outcome.checks) for outcome in outcomes)
    failed = [len(outcome.failed) for outcome in outcomes if outcome.failed]
    scenarios = f"{len(outcomes)} scenario{'s' * (len(outcomes) > 1)}"
    if failed:
        return f"FAIL: {sum(failed)} of {checks} checks failed, in {len(failed)} of {scenarios}."
    return f"PASS: all {checks} checks in {scenarios}."


def caveat(outcomes: Sequence[Outcome]) -> str:
    if all(outcome.subject.relay_seen for outcome in outcomes):
        return ""
    return "A latching relay cannot be read back, so its position is the one that its driver was given."


def as_json(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    scenarios = [
        {
            "board": outcome.subject.name,
            "role": outcome.subject.role,
            "version": outcome.version,
            "scenario": outcome.scenario,
            "passed": not outcome.failed,
            "relay_seen": outcome.subject.relay_seen,
            "simulated_s": len(outcome.trace.on),
            "wall_s": round(outcome.wall_s, 3),
            "console_bytes": outcome.console_bytes,
            "checks": [{"name": c.name, "passed": c.passed, "detail": c.detail} for c in outcome.checks],
        }
        for outcome in outcomes
    ]
    return {"passed": not any(outcome.failed for outcome in outcomes), "scenarios": scenarios}
