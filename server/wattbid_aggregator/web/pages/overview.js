// The market at a glance. Without the operator's role it shows only what is open to everyone.

import { useData } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html, useMemo, useState } from "../lib/ui.js";
import { Card, Choice, Download, Empty, Heading, Loaded, Notice, Tile } from "../parts/blocks.js";
import { Chart } from "../parts/chart.js";
import { Feeders } from "../parts/feeders.js";

const DAY_S = 86400;
const RANGES = [[1, "Live"], [7, "Week"], [31, "Month"], [366, "Year"]];
const REMEDIES = { feed_stale: ["feeds", "See the feeds"], plan: ["plan", "See the plan"], cap_exceeded: ["auctions", "See the auctions"] };
const URGENT = ["cap_exceeded", "sensor_lost", "sensor_stuck", "broker", "database"];
const BAND_SD = 1.2816; // four in five prices fall within this many standard deviations

function Alerts() {
  const { data = [] } = useData("alerts", 3);
  return html`<div class="stack" aria-label="Alerts" role="region" hidden=${!data.length}>${data.map((alert) => {
    const named = [`devices/${alert.kind}`, alert.devices.length > 1 ? `See the ${alert.devices.length} devices` : `See ${alert.devices[0]}`];
    const [path, text] = alert.devices.length ? named : (REMEDIES[alert.kind] ?? []);
    return html`<${Notice} key=${alert.text} tone=${URGENT.includes(alert.kind) ? "bad" : "warn"} title=${alert.text}>
      ${alert.detail} ${path && html`<a href="#/${path}">${text}</a>`}<//>`;
  })}</div>`;
}

function Tiles({ status, periods, shown }) {
  const now = useMemo(() => status.now, [periods]); // a later status would outrun the periods
  const current = periods.find((p) => p.start + p.seconds > now);
  const period = current ?? periods.at(-1);
  const load = period?.cleared_kw;
  const cap = period ? period.cap_kw : status.cap_kw;
  const premium = period ? period.price - period.supply_price : 0;
  const peak = shown.filter((p) => p.actual_kw !== null).reduce((most, p) => (most && highest(most) >= highest(p) ? most : p), null);
  const dropped = Object.values(status.dropped.bid ?? {}).reduce((sum, n) => sum + n, 0);
  return html`
    <div class="tiles">
      <${Tile} label="Load, as cleared" value=${format.number(load, 1)} unit="kW" share=${cap && load != null ? load / cap : null}
        tone=${cap != null && load > cap ? "bad" : ""} note=${cap == null ? "No cap is set" : `The cap is ${format.kw(cap)}`} />
      <${Tile} label=${period && !current ? "Last price" : "Price now"} value=${format.price(period?.price)} unit=${format.perKwh()}
        note=${!current ? `Not trading${period ? ` since ${format.moment(period.start + period.seconds)}` : " yet"}` : premium >= 0.0005 ? `The cap adds ${format.price(premium)}` : "The cap adds nothing"} />
      <${Tile} label="Metered peak" value=${format.number(peak && highest(peak), 1)} unit="kW" tone=${peak?.cap_kw != null && highest(peak) > peak.cap_kw ? "bad" : ""}
        note=${peak ? (peak.seconds < DAY_S ? format.moment : format.day)(peak.start) : "No readings yet"} />
      <${Tile} label="Devices online" value=${format.number(status.devices_online)} unit="of ${format.number(status.devices)}"
        note=${dropped ? `${format.count(dropped, "bid")} dropped so far` : "No bids dropped"} />
    </div>
    <${Feeders} period=${period} />`;
}

const highest = (row) => row.peak_kw ?? row.actual_kw;

// The rows in time order, with an empty one wherever the market stood still, and one to end the last step.
function withGaps(rows) {
  return rows.flatMap((row, index) => {
    const end = row.start + row.seconds;
    const next = rows[index + 1];
    return next && next.start <= end ? [row] : [row, ...(next ? [{ start: end }] : [{ ...row, start: end }])];
  });
}

function ahead(forecast, from, most) {
  const rows = (forecast?.mean ?? []).map((mean, n) => ({
    start: forecast.start + n * forecast.period_s,
    seconds: forecast.period_s,
    cap_kw: forecast.cap_kw[n],
    mean,
    high: mean + BAND_SD * forecast.sd[n],
    low: mean - BAND_SD * forecast.sd[n],
  }));
  return rows.filter((row) => row.start >= from).slice(0, most);
}

function Charts({ rows, forecast, live, operator }) {
  const last = rows.at(-1);
  const all = withGaps([...rows, ...(live ? ahead(forecast, last.start + last.seconds, Math.max(144, 288 - rows.length)) : [])]);
  const columns = (...names) => ["start", ...names].map((name) => all.map((row) => row[name] ?? null));
  const pick = (time) => rows.some((row) => row.start === time) && (location.hash = `#/auctions/${time}`);
  const common = { sync: "overview", days: last.seconds >= DAY_S, from: rows.length, onPick: live && operator ? pick : null };
  const kw = { text: format.kw };
  const price = { text: format.price, tone: "price" };
  const load = [
    { ...kw, label: "Not bidding", tone: "quiet", fill: "40", width: 0 },
    live ? { ...kw, label: "Cleared", tone: "soft", width: 1 } : { ...kw, label: "Peak", tone: "soft", width: 1 },
    { ...kw, label: "Metered", tone: "load" },
    { ...kw, label: "Cap", tone: "cap", dash: [6, 4] },
  ];
  const prices = [
    { ...price, label: "Without the cap", tone: "soft", width: 1 },
    { ...price, label: "Cleared" },
    ...(live ? [{ ...price, label: "Forecast", dash: [3, 3], width: 1.5 }, { ...price, edge: true }, { ...price, edge: true }] : []),
  ];
  const means = live ? "" : `Means over ${format.span(last.seconds)}.`;
  return html`
    <${Card} title="Load against the cap" about="In kW. ${common.onPick ? "Pick a period to see its auction." : means}">
      <${Chart} key="${live} ${common.days}" label="load against the cap" fromZero series=${load} ...${common}
        data=${columns("unresponsive_kw", live ? "cleared_kw" : "peak_kw", "actual_kw", "cap_kw")} />
    <//>
    <${Card} title="Price" about="In ${format.perKwh()}. ${live ? "The forecast expects four in five prices inside its band." : means}">
      <${Chart} key="${live} ${common.days}" label="price" series=${prices} band=${live && { series: [4, 5], tone: "price" }} ...${common}
        data=${columns("supply_price", "price", ...(live ? ["mean", "high", "low"] : []))} />
    <//>`;
}

export function Overview({ status, session }) {
  const operator = session.account?.role === "operator";
  const [days, setDays] = useState(1);
  const start = Math.max(0, (Math.floor(status.now / DAY_S) - days) * DAY_S);
  const periods = useData("periods", 2);
  const history = useData(days > 1 ? `history?start=${start}` : null, 60);
  const forecast = useData(status.called ? `forecast?for=${status.called}` : null, 0, true);
  const source = days > 1 ? history : periods;
  const recent = (rows) => (days > 1 ? rows : rows.filter((row) => row.start > rows.at(-1).start - DAY_S));
  return html`
    <${Heading} title=${operator ? "Overview" : "Market"}>
      ${operator && html`
        <${Choice} label="Time shown" options=${RANGES} value=${days} onChange=${setDays} />
        <${Download} path="export/periods.csv?start=${start}">CSV<//>`}
    <//>
    ${operator && html`<${Alerts} />`}
    <${Tiles} status=${status} periods=${periods.data ?? []} shown=${recent(source.data ?? [])} />
    ${operator && !status.devices && html`
      <${Notice} tone="good" title="The site is running.">
        Next, <a href="#/devices">enrol a device</a>, <a href="#/feeds">check the prices</a> and <a href="#/people">make yourself an account</a>.
      <//>`}
    <${Loaded} from=${source}>
      ${(rows) => rows.length
        ? html`<${Charts} rows=${recent(rows)} forecast=${forecast.data} live=${days === 1} operator=${operator} />`
        : html`<div class="card"><${Empty} icon="overview" title="Nothing has been traded yet">A period clears every ${format.span(status.period_s)}, and then appears here.<//></div>`}
    <//>`;
}
