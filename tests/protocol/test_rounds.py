import json

from rig import raises
from wattbid_protocol.questions import Question, Reply
from wattbid_protocol.rounds import Allocation, Answer, Day, Round
from wattbid_protocol.wire import MessageError

DAY = Day(1_800_000_000, 3600, 2, [4.5, 3.0])


def changed(message, **fields):
    return json.dumps(dict(json.loads(message.encode()), **fields)).encode()


def test_messages_come_back_as_they_were_sent():
    question = Question([0.25, -0.5], None, [1, 2], [0.5, 0.5], [3, 0], pull=2)
    asked = Round.decode(Round(7, 3, "cooperative", DAY, question).encode())
    assert (asked.run, asked.number, asked.mechanism) == (7, 3, "cooperative")
    assert asked.question.__dict__ == question.__dict__ and asked.day.__dict__ == DAY.__dict__
    assert Answer.decode(Answer(7, 3, Reply([1.5, 0], 0.25)).encode(), 2).reply.cost == 0.25
    allocation = Allocation.decode(Allocation(7, "budget", DAY, [1, 2], [0.5, 0.25]).encode())
    assert (allocation.kwh, allocation.price, allocation.day.end) == ([1, 2], [0.5, 0.25], 1_800_007_200)


def test_a_round_that_does_not_fit_its_day_is_refused():
    asked = Round(7, 3, "budget", DAY, Question([0.25, 0.5]))
    for fields in (
        {"price": [1]},
        {"slope": [1, "2"]},
        {"slots": 101},
        {"mechanism": ["budget"]},
        {"pull": 1},
        {"threshold_kwh": [1, 1]},
    ):
        assert raises(MessageError, Round.decode, changed(asked, **fields)).reason == "malformed"


def test_an_answer_must_have_a_finite_number_for_each_slot():
    answer = Answer(7, 3, Reply([1.5, 0]))
    assert raises(MessageError, Answer.decode, answer.encode(), 3).reason == "malformed"
    endless = answer.encode().replace(b"1.5", b"1e999")
    assert raises(MessageError, Answer.decode, endless, 2).reason == "not_finite"
