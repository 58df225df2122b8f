"""Runs a coordinator against members in this process."""

from collections.abc import Callable, Mapping
from typing import Protocol

from wattbid_aggregator.dayahead.rounds import Coordinator, Outcome, Replies, Step, coordinate
from wattbid_protocol.questions import Question, Reply


class Member(Protocol):
    def reply(self, question: Question) -> Reply: ...


def run_locally(
    coordinator: Coordinator, members: Mapping[str, Member], on_round: Callable[[], None] = lambda: None
) -> Outcome:
    """There must be a member."""

    def gather(step: Step) -> Replies:
        on_round()
        questions = dict.fromkeys(members, step.ask) if isinstance(step.ask, Question) else step.ask
        return {name: members[name].reply(question) for name, question in questions.items()}

    outcome = coordinate(coordinator, gather)
    assert outcome is not None
    return outcome
