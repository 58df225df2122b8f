from rig import Dice, call_at, flat_forecast, raises, settings_file
from shell import boot, break_once, run
from wattbid_device.mqtt.packets import Message
from wattbid_device.runtime import Runtime
from wattbid_device.settings import Settings, SettingsError
from wattbid_protocol.broadcasts import Result


def test_a_fault_in_control_lets_a_held_programme_run_and_it_is_not_held_again():
    runtime, board = boot("plug")
    run(runtime, board, 0, 1800)
    board.watts = 2000
    assert not run(runtime, board, 1800, 1900)
    break_once(runtime.device)
    assert all(run(runtime, board, now_s, now_s + 10) for now_s in range(1900, 4000, 10))


def test_a_forecast_that_finds_no_memory_does_not_stop_the_bidding():
    def fail(forecast):
        raise MemoryError

    runtime, _ = boot("plug")
    runtime.device.on_forecast, runtime.client.connected = fail, True
    call = call_at(260)
    for kind, message in (("forecast", flat_forecast(call.period)), ("call", call)):
        runtime.on_message(Message("wattbid/s/market/" + kind, message.encode()))
    assert b"/bid" in runtime.client._ready[0]


def test_only_a_device_that_names_its_member_listens_to_a_hub():
    def subscriptions(**more):
        settings = Settings(dict(settings_file("plug"), **more), Dice(1).bits)
        return Runtime(settings, lambda: 0).client._topics

    assert set(subscriptions(member="m")) - set(subscriptions()) == {"wattbid/s/home/m/d/order"}


def test_a_device_behind_a_sub_feeder_obeys_that_result_and_not_the_markets():
    runtime = Runtime(Settings(dict(settings_file("plug"), feeder="east"), Dice(1).bits), lambda: 260)
    call, prices = call_at(260), []
    runtime.device.load.award = lambda bid, result, *_: prices.append(result.price_micro)
    runtime.on_message(Message("wattbid/s/market/call", call.encode()))
    for topic, price in (("market", 1), ("feeder/west", 2), ("feeder/east", 3)):
        result = Result(call.period, price, price, 0)
        runtime.on_message(Message("wattbid/s/" + topic + "/result", result.encode()))
    assert prices == [3] and "wattbid/s/market/result" not in runtime.client._topics


def test_a_feeder_cannot_be_a_wildcard():
    error = raises(SettingsError, Settings, dict(settings_file("plug"), feeder="+"), Dice(1).bits)
    assert str(error).startswith("feeder must be")
