from wattbid_bench.planning.parallel import crew
from wattbid_bench.planning.population import make_households
from wattbid_hub.agent import HouseholdAgent
from wattbid_protocol.questions import Question


def test_agents_in_another_process_reply_as_they_would_here():
    homes = dict(zip("abc", make_households(3, 1), strict=True))
    here = {name: HouseholdAgent(home) for name, home in homes.items()}
    with crew(homes, processes=2) as agents:
        for names, price in (("abc", 0.1), ("cb", 0.4)):
            question = Question([price, 0.2] * 12)
            replies = agents.each(HouseholdAgent.reply, dict.fromkeys(names, question))
            assert list(replies) == list(names)
            assert all(replies[name].kwh == here[name].reply(question).kwh for name in names)
