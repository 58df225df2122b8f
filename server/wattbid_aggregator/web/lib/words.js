// The names and explanations that several pages share.

export const KINDS = {
  plug: "Plug",
  thermostat: "Thermostat",
  meter: "Feeder meter",
  "home-meter": "Home meter",
  hub: "Hub",
  bridge: "Bridge",
  controller: "Home Assistant login",
};

const PROBLEMS = {
  no_sensor: ["Sensor lost", "There is no temperature, so the heating is off and pipes can freeze. Check the probe."],
  no_sensor_frost: ["Sensor lost", "There is no temperature, so it heats only a little, against frost. Check the probe."],
  stuck_sensor: ["Sensor stuck", "The temperature does not change when it runs or rests, so it runs only part of the time. Check the probe, and that the equipment works."],
  over_current: ["Tripped", "The load drew too much, and was switched off. Check it, then press the button."],
  no_meter: ["Meter silent", "The power stays on, and nothing waits. Unplug the device once."],
  no_resume: ["Did not resume", "The appliance did not go on when its power came back. Start it again."],
  never_resumes: ["Cannot wait", "This appliance does not resume after a pause, so it is no longer held."],
  no_control: ["Failing", "The firmware keeps failing. It restarts by itself within minutes."],
  no_memory: ["Out of memory", "If that lasts, it restarts by itself, but never in the middle of a cycle."],
  no_storage: ["Cannot save", "Its flash cannot be written. It needs flashing again."],
};

export const problem = (code) => (Object.hasOwn(PROBLEMS, code) ? PROBLEMS[code] : ["Problem", `It reports ${code}.`]);

const RESETS = {
  power_on: "Power came on, or dipped",
  watchdog: "Its watchdog fired",
  update: "An update",
  no_memory: "It was out of memory",
  software: "A crash, a rollback or a command",
};

export const reset = (code) => (Object.hasOwn(RESETS, code) ? RESETS[code] : code);

export const CHARGES = {
  energy: "Energy",
  export: "Export",
  surcharge: "Surcharge",
  congestion_rent: "Congestion rent handed back",
  other_surplus: "Other surplus or shortfall",
  cost_share: "Share of the supply's cost",
  coincidence: "Use at the same time as others",
  levy: "Levy under the site's ceiling",
};
