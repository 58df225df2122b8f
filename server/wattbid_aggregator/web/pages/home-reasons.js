// The API's reasons, in a member's words.

import * as format from "../lib/format.js";
import { problem } from "../lib/words.js";

const say = (label, tone, headline, text) => ({ label, tone, headline, text });

function appliance({ why, state, starts }, price) {
  const latest = state.start_by ? ` It starts by ${format.near(state.start_by)} at the latest.` : "";
  const soon = starts ? `Should start at about ${format.near(starts)}` : "Waiting to start";
  const reasons = {
    running: say("Running", "good", state.power_w >= 1 ? `Running, at ${format.watts(state.power_w)}` : "Running", "A cycle that has begun is never cut."),
    won: say("Starting", "good", "Starts in a moment", "Its bid has won, or its deadline has come."),
    price: say("Waiting", "wait", soon, `Power should be cheaper then than the ${format.price(price)} that it costs now.${latest}`),
    cap: say("Waiting", "wait", soon, `The shared connection has no room for its cycle just now.${latest}`),
    first_bid: say("Waiting", "wait", soon, `It is loaded, and bids in the next auction.${latest}`),
    no_market: say("Waiting", "wait", soon, `The market is not trading just now.${latest}`),
    asked: say("Ready", "", "The next programme runs at once", "As you asked. Later ones wait for a good price again."),
    never_waits: say("Ready", "", "Never waits", "Programmes run as soon as you start them."),
    idle: say("Ready", "", "Nothing is loaded", "Start it as usual. It pauses, and runs when power is cheapest."),
  };
  const unloaded = state.role === "timer" && state.activity === "idle";
  return unloaded ? say("Off", "", "No run is planned", "Ask for one here, or with its wall switch.") : reasons[why];
}

function room({ why, state, starts }, price) {
  const cooling = state.mode === "cool";
  const [verb, stored] = cooling ? ["Cooling", "cool"] : ["Heating", "warmth"];
  const now = state.temperature_c === null ? "" : `${format.number(state.temperature_c, 1)} °C`;
  const frost = state.window_open === null ? ", with no frost protection" : ", and heats only to keep frost out";
  const when = starts ? `It should start by ${format.near(starts)}, or sooner if the room needs it.` : "It starts when the price falls or the room needs it.";
  const reasons = {
    off: say("Off", "", now, `It is switched off${state.modes.includes("heat") ? frost : ""}.`),
    frost: say("Heating", "good", now, "Heating only to keep frost out."),
    window: say("Paused", "wait", now, "A window seems to be open, so the heating pauses for up to half an hour."),
    asked: say(state.on ? verb : "Holding", state.on ? "good" : "", now, "Holding your set point at any price for two hours, as you asked."),
    comfort: say(verb, "good", now, `${verb} to keep your set point.`),
    storing: say(verb, "good", now, `Storing some ${stored} now, so that it can rest when power is dearer.`),
    won: say("Starting", "good", now, "Its bid has won, so it starts within minutes."),
    price: say("Waiting", "wait", now, `Power is dear at ${format.price(price)}, so the room may drift a little. ${when}`),
    due: say("Resting", "", now, `The room is ${cooling ? "above" : "below"} your set point. It starts once it has rested between runs, and the room needs it.`),
    content: say("Resting", "", now, `The room is ${cooling ? "cool" : "warm"} enough for now.`),
  };
  return reasons[why];
}

export function explain(device, price) {
  if (!device.online) return say("Offline", "warn", "Out of reach", "If it has power it carries on by itself, and its button still works. Check its Wi-Fi.");
  if (!device.state) return say("Online", "", "No news from it", "It is trading, but has not told its state. Its firmware may be too old for this page.");
  if (device.why === "problem") return say("Needs you", "bad", ...problem(device.state.problem));
  return (device.state.role === "thermostat" ? room : appliance)(device, price);
}
