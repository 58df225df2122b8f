import { call, useData } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html, useState } from "../lib/ui.js";
import { KINDS, problem, reset } from "../lib/words.js";
import { Badge, Choice, Download, Empty, Heading, Loaded } from "../parts/blocks.js";
import { Chart } from "../parts/chart.js";
import { Confirm, Dialog, Opener } from "../parts/forms.js";
import { Table } from "../parts/table.js";
import { Enrol } from "./enrol.js";

// A label, a tone, and a rank: what needs attention comes first.
function condition(device) {
  if (device.kind === "controller") return ["Login", "", 4];
  if (device.health === "problem") return [problem(device.problem)[0], "bad", 0];
  if (device.health === "silent") return ["Silent", "warn", 1];
  if (device.health === "new") return ["Not seen yet", "", 2];
  if (!device.online) return ["Offline", "warn", 3];
  if (!["plug", "thermostat"].includes(device.kind)) return ["Online", "good", 3];
  if (device.awarded_w === null) return ["No bid", "", 3];
  if (device.waiting) return ["Waiting", "wait", 3];
  return device.awarded_w > 0 ? ["Running", "good", 3] : ["Idle", "", 3];
}

const FILTERS = {
  all: () => true,
  attention: (device) => condition(device)[2] < 2,
  running: (device) => condition(device)[0] === "Running",
  waiting: (device) => condition(device)[0] === "Waiting",
};

function Details({ device, onRevoked }) {
  const readings = useData(`devices/${device.id}/readings`, 30);
  const facts = [
    ["Id", device.id],
    ["Kind", KINDS[device.kind]],
    ["Home", device.member],
    ...(device.feeder ? [["Sub-feeder", device.feeder]] : []),
    ["Rating", format.watts(device.rated_w)],
    ["Enrolled", format.moment(device.enrolled)],
    ["Last heard", format.ago(device.heard)],
    ["Firmware", device.version || "Not reported"],
    ...(device.reset ? [["Cause of its last start", reset(device.reset)]] : []),
    ...(device.free_bytes === null ? [] : [["Free memory, firmware", format.kilobytes(device.free_bytes)]]),
    ...(device.system_free_bytes === null ? [] : [["Free memory, network", format.kilobytes(device.system_free_bytes)]]),
  ];
  const series = [{ label: "Power", tone: "load", fill: "30", text: format.watts }];
  return html`
    ${device.problem && html`<p><${Badge} tone="bad">${problem(device.problem)[0]}<//> ${problem(device.problem)[1]}</p>`}
    <dl>${facts.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>
    <${Loaded} from=${readings}>
      ${(rows) => rows.length > 1
        ? html`<${Chart} label="its power" height=${150} fromZero series=${series} data=${[rows.map((r) => r.start), rows.map((r) => r.mean_w)]} />`
        : html`<p class="soft">No readings to draw yet.</p>`}
    <//>
    <div>
      <${Confirm} label="Revoke" title="Revoke ${device.id}" onConfirm=${() => call("DELETE", `devices/${device.id}`).then(onRevoked)}>
        It is shut out of the market for good, and carries on by itself. Its readings and bills stay. To return, it needs a new id and flashing again.
      <//>
    </div>`;
}

function List({ devices, reload, argument }) {
  const [filter, setFilter] = useState(argument ? "attention" : "all");
  const [search, setSearch] = useState("");
  const [opened, setOpened] = useState(null);
  const text = (d) => [d.name, d.id, d.member, d.feeder, KINDS[d.kind], condition(d)[0]].join(" ").toLowerCase();
  const rows = devices
    .filter((device) => FILTERS[filter](device) && text(device).includes(search.toLowerCase()))
    .sort((a, b) => condition(a)[2] - condition(b)[2]);
  const options = Object.entries({ all: "All", attention: "To check", running: "Running", waiting: "Waiting" })
    .map(([name, label]) => [name, html`${label} <small>${format.number(devices.filter(FILTERS[name]).length)}</small>`]);
  const columns = [
    { title: "Device", cell: (d) => html`<button class="link" onClick=${() => setOpened(d.id)}><bdi>${d.name}</bdi></button><small class="soft">${d.id}</small>` },
    { title: "Kind", wide: true, cell: (d) => KINDS[d.kind] },
    { title: "Home", wide: true, cell: (d) => d.member },
    ...(devices.some((d) => d.feeder) ? [{ title: "Sub-feeder", wide: true, cell: (d) => d.feeder }] : []),
    { title: "State", cell: (d) => html`<${Badge} tone=${condition(d)[1]}>${condition(d)[0]}<//>` },
    { title: "Last heard", wide: true, cell: (d) => (d.kind === "controller" || (d.kind === "hub" && d.online) ? "" : format.ago(d.heard)) },
    { title: "Awarded", number: true, cell: (d) => (d.awarded_w ? format.watts(d.awarded_w) : "") },
  ];
  const device = devices.find((d) => d.id === opened);
  return html`
    <div class="bar">
      <${Choice} label="Show" options=${options} value=${filter} onChange=${setFilter} />
      <input type="search" placeholder="Search" aria-label="Search devices" value=${search} onInput=${(event) => setSearch(event.target.value)} />
    </div>
    ${rows.length
      ? html`<${Table} label="Devices" columns=${columns} rows=${rows} id="id" />`
      : html`<${Empty} icon="check" title="None here">${search ? "No device matches the search." : "No device is in that state."}<//>`}
    ${device && html`<${Dialog} title=${device.name} onClose=${() => setOpened(null)}><${Details} device=${device} onRevoked=${reload} /><//>`}`;
}

export function Devices({ status, argument }) {
  const devices = useData("devices?controllers=true", status.devices > 1000 ? 30 : 3);
  const day = Math.max(0, Math.floor(status.now / 3600) * 3600 - 86400);
  return html`
    <${Heading} title="Devices">
      <${Download} path="export/devices.csv">Devices<//>
      <${Download} path="export/readings.csv?start=${day}">A day's readings<//>
      <${Opener} label="Enrol a device" icon="plus" kind="primary">${() => html`<${Enrol} devices=${devices} />`}<//>
    <//>
    <div class="card">
      <${Loaded} from=${devices}>
        ${(data) => data.length
          ? html`<${List} devices=${data} reload=${devices.reload} argument=${argument} />`
          : html`<${Empty} icon="plug" title="No devices yet">Enrol a plug or a thermostat, flash it with the file that you get, and it appears here.<//>`}
      <//>
    </div>`;
}
