// How numbers and times read. Times are the site's, wherever the viewer is.

const DASH = "–";
let site = { zone: "UTC", currency: "" };
const formatters = new Map();

export function setSite(status) {
  if (status.zone !== site.zone) formatters.clear();
  site = status;
}

function at(time, options, locale) {
  const key = JSON.stringify(options) + locale;
  if (!formatters.has(key)) {
    formatters.set(key, new Intl.DateTimeFormat(locale, { timeZone: site.zone, hourCycle: "h23", ...options }));
  }
  return formatters.get(key).format(time * 1000);
}

export function number(value, digits = 0) {
  if (value == null) return DASH;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
  return value.toLocaleString(undefined, options);
}

export const kw = (value) => (value == null ? DASH : `${number(value, 1)} kW`);
export const watts = (value) => (value < 1000 ? `${number(value)} W` : kw(value / 1000));
export const kwh = (wh) => `${number(wh / 1000, 1)} kWh`;
export const kilobytes = (bytes) => `${number(bytes / 1024, 1)} KB`;
export const price = (value) => number(value, Math.abs(value) < 10 ? 3 : 1);
export const perKwh = () => `${site.currency}/kWh`;
export const money = (cents, currency = site.currency) => `${number(cents / 100, 2)} ${currency}`;
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

export const zone = () => site.zone;
export const clock = (time) => at(time, { hour: "2-digit", minute: "2-digit" });
export const day = (time) => at(time, { day: "numeric", month: "short" });
export const longDay = (time) => at(time, { weekday: "long", day: "numeric", month: "long" });
export const monthName = (time) => at(time, { month: "short", year: "numeric" });
export const moment = (time) => (time == null ? DASH : `${day(time)}, ${clock(time)}`);
export const near = (time) => (day(time) === day(site.now) ? clock(time) : `${at(time, { weekday: "short" })} ${clock(time)}`);

export function month(text) {
  return new Date(`${text}-15T12:00Z`).toLocaleString(undefined, { month: "long", year: "numeric" });
}

export function span(seconds) {
  const [size, unit] = [[86400, "day"], [3600, "hour"], [60, "minute"]].find(([s]) => seconds >= 2 * s || seconds === s) ?? [1, "second"];
  return count(Math.round(seconds / size), unit);
}

export function ago(time) {
  if (time == null) return "never";
  return site.now - time < 60 ? "just now" : `${span(Math.floor((site.now - time) / 60) * 60)} ago`;
}

// To and from the value of a datetime-local input.
export const toLocal = (time) => at(time, { dateStyle: "short", timeStyle: "short" }, "sv-SE").replace(" ", "T");

export function fromLocal(text) {
  const asUtc = (local) => Date.parse(`${local}Z`) / 1000;
  const wall = asUtc(text);
  const guess = wall - (asUtc(toLocal(wall)) - wall);
  return wall - (asUtc(toLocal(guess)) - guess);
}
