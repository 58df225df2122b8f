from wattbid_device.dayahead.budget import BudgetMember
from wattbid_device.dayahead.cooperative import CooperativeMember
from wattbid_protocol.questions import Question
from wattbid_protocol.rounds import Answer


def near(values, expected):
    return len(values) == len(expected) and all(abs(a - b) < 1e-4 for a, b in zip(values, expected))


def test_the_cheapest_slots_fill_first_and_shifting_costs_count():
    reply = CooperativeMember([1, 0, 0], [4, 4, 4], 7, [0, 0, 3]).reply(Question([5, -2, 1]))
    assert near(reply.kwh, [1, 4, 2]) and near([reply.cost], [6])


def test_a_probe_values_each_threshold_by_the_next_best_use():
    question = Question([1, 3], None, [2, 9], [6, 8], probe_kwh=0.5)
    reply = CooperativeMember([0, 0], [9, 9], 5, [0, 0]).reply(question)
    assert near(reply.kwh, [2, 3]) and near(reply.raised, [-1, 0]) and near(reply.lowered, [1, 0])


def test_a_standing_schedule_is_kept_on_a_tie_unless_it_breaks_a_limit():
    member = CooperativeMember([0, 0], [3, 3], 4, [0, 0])
    assert member.reply(Question([0.1, 0.1], standing_kwh=[1.5, 2.5])).kwh == [1.5, 2.5]
    assert max(member.reply(Question([0.1, 0.1], standing_kwh=[0, 4])).kwh) == 3


def test_slopes_level_the_marginal_prices():
    assert near(
        CooperativeMember([0, 0], [9, 9], 5, [0, 0]).reply(Question([0, 1], [1, 2])).kwh, [11 / 3, 4 / 3]
    )


def test_impossible_wishes_are_eased_and_named():
    member = CooperativeMember([5, 0], [2, 3], 9, [0, 0])
    assert near(member.reply(Question([1, 1])).kwh, [2, 3])
    assert "slot 1" in member.notes[0] and "total_kwh" in member.notes[1]


def test_a_longer_day_repeats_the_last_slot():
    member = BudgetMember([1] * 24, [1] * 24, 0.5)
    assert near(member.reply(Question([0] * 25)).kwh, [1] * 25) and "25 slots" in member.notes[0]


def test_a_budget_member_buys_to_its_marginal_value_and_past_its_peak_only_if_paid():
    reply = BudgetMember([9] * 4, [1] * 4, 0.5).reply(Question([0.25, 2, 0, -1], [0.25, 0, 0, 0.25]))
    assert near(reply.kwh, [1, 0, 2, 4]) and reply.cost == 0


def test_a_steep_negative_slope_gets_the_better_end():
    assert near(BudgetMember([2, 2], [1, 1], 0.1).reply(Question([1.2, 2], [-0.5, -0.5])).kwh, [2, 0])


def test_a_probe_of_the_longest_day_fits_a_message():
    member = CooperativeMember([0.1] * 100, [0.9] * 100, 47.3, [0.01] * 100)
    question = Question([t / 700 for t in range(100)], None, [0.45] * 100, [0.3] * 100, probe_kwh=0.1)
    reply = Answer.decode(Answer(1, 1, member.reply(question)).encode(), 100).reply
    assert abs(sum(reply.kwh) / 47.3 - 1) < 1e-5
