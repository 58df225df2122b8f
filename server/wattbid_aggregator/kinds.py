"""The kinds of device that a site can enrol."""

PLUG = "plug"
THERMOSTAT = "thermostat"
METER = "meter"  # of the feeder
HOME_METER = "home-meter"  # of one member's whole home
HUB = "hub"
BRIDGE = "bridge"  # passes its home's orders on to an EV charger or a battery
CONTROLLER = "controller"  # a member's login, for Home Assistant or any MQTT app

BIDDERS = (PLUG, THERMOSTAT)

DEFAULT_RATED_W = {
    PLUG: 3680,
    THERMOSTAT: 3680,
    METER: 1_000_000,
    HOME_METER: 50_000,
    HUB: 50_000,
    BRIDGE: 1,
    CONTROLLER: 1,
}
