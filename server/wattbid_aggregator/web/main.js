// Polls the API and fills the page. Text from the site only ever goes into textContent.

import { createCharts } from "./charts.js";

const POLL_MS = 1000;
const MAX_ROWS = 500;
const STATES = ["Offline", "No bid", "Waiting", "Running", "Idle", "Metering"]; // in the table's order
const element = (id) => document.getElementById(id);
const kw = (value) => `${value.toFixed(1)} kW`;

function say(id, text) {
  element(id).textContent = text;
  element(id).hidden = !text;
}

// The address that `serve` prints carries the operator's token. It is kept, and taken out of the address.
function operatorToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    localStorage.setItem("wattbid-token", given);
    history.replaceState(null, "", location.pathname);
  }
  return localStorage.getItem("wattbid-token");
}

async function get(path, token) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`api/v1/${path}`, { headers, signal: AbortSignal.timeout(10000) });
  if (response.status === 401) localStorage.removeItem("wattbid-token");
  if (response.status === 401 || response.status === 404) return null;
  if (!response.ok) throw new Error(`status ${response.status}`);
  return response.json();
}

function notice(status, period) {
  if (status.alerts.length) return status.alerts.join(" ");
  if (!period) return `No period is being traded. The next one clears within ${status.period_s} seconds.`;
  if (period.shortfall_kw > 0) return `Load that cannot wait exceeds the cap by ${kw(period.shortfall_kw)}.`;
  return "";
}

function showTiles(status, periods) {
  const period = periods.findLast((p) => p.start + p.seconds >= status.now);
  const premium = period ? period.price - period.supply_price : 0;
  const ofCap = (value) => (status.cap_kw ? `${Math.round((100 * value) / status.cap_kw)}% of the ${kw(status.cap_kw)} cap` : "no cap is set");
  const metered = periods.map((p) => p.actual_kw).filter((value) => value !== null);
  const dropped = Object.entries(status.dropped.bid ?? {}).map(([reason, count]) => `${count} ${reason.replace("_", " ")}`);
  const clock = { timeZone: status.zone, dateStyle: "medium", timeStyle: "short", hourCycle: "h23" };
  say("site", status.name);
  say("clock", new Date(status.now * 1000).toLocaleString(undefined, clock));
  say("notice", notice(status, period));
  say("price", period ? period.price.toFixed(3) : "–");
  say("price-note", `${status.currency}/kWh` + (premium >= 0.0005 ? `, ${premium.toFixed(3)} of it from the cap` : ""));
  say("price-title", `Price, ${status.currency}/kWh`);
  say("load", period ? kw(period.cleared_kw) : "–");
  say("load-note", period ? ofCap(period.cleared_kw) : "");
  say("peak", metered.length ? kw(Math.max(...metered)) : "–");
  say("peak-note", metered.length ? ofCap(Math.max(...metered)) : "no readings yet");
  say("online", `${status.devices_online} of ${status.devices}`);
  say("online-note", dropped.length ? `bids dropped: ${dropped.join(", ")}` : "no bids dropped");
}

function state(device) {
  if (!device.online) return "Offline";
  if (device.kind.endsWith("meter")) return "Metering";
  if (device.kind === "hub" || device.kind === "bridge") return "Online";
  if (device.awarded_w === null) return "No bid";
  if (device.waiting) return "Waiting";
  return device.awarded_w > 0 ? "Running" : "Idle";
}

function showDevices(devices) {
  const wanted = element("filter").value.toLowerCase();
  const rows = (devices ?? [])
    .map((d) => [d.name, d.kind, state(d), d.awarded_w ? `${(d.awarded_w / 1000).toFixed(2)} kW` : "–"])
    .filter((cells) => cells.join(" ").toLowerCase().includes(wanted))
    .sort((a, b) => STATES.indexOf(a[2]) - STATES.indexOf(b[2]));
  element("table").hidden = !rows.length;
  element("devices").replaceChildren(
    ...rows.slice(0, MAX_ROWS).map((cells) => {
      const row = document.createElement("tr");
      for (const text of cells) row.insertCell().textContent = text;
      row.cells[2].dataset.state = cells[2];
      row.cells[3].className = "number";
      return row;
    }),
  );
  let note = "";
  if (!devices) note = "Devices are for the operator only. Open the address that wattbid printed when it started.";
  else if (!devices.length) note = "No devices yet. Enrol one with: wattbid device add";
  else if (!rows.length) note = "No device matches the filter.";
  else if (rows.length > MAX_ROWS) note = `Showing ${MAX_ROWS} of ${rows.length}. Use the filter to find others.`;
  say("devices-note", note);
}

let drawCharts;
let devices = null;

async function refresh() {
  try {
    const token = operatorToken();
    const [status, periods] = await Promise.all([get("status"), get("periods")]);
    const forecast = periods.length ? await get("forecast") : null;
    devices = token ? await get("devices", token) : null;
    showTiles(status, periods);
    showDevices(devices);
    drawCharts ??= createCharts(status.zone);
    drawCharts(status, periods, forecast);
  } catch (error) {
    say("notice", `The aggregator does not answer (${error.message}). What you see may be out of date.`);
  }
  setTimeout(refresh, POLL_MS);
}

element("filter").addEventListener("input", () => showDevices(devices));
refresh();
