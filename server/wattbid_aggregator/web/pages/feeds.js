// Where the site's prices, weather and load come from, and its cap.

import { call, useData } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html } from "../lib/ui.js";
import { Badge, Card, Empty, Heading, Loaded } from "../parts/blocks.js";
import { Confirm, Field, Form, Opener } from "../parts/forms.js";
import { Table } from "../parts/table.js";

const NAMES = { prices: "Prices", weather: "Weather", unresponsive: "Load that does not bid", generation: "Local generation" };
const SOURCES = { none: "Not set", fixed: "Fixed", tariff: "Time-of-use tariff", file: "Watched file", url: "Polled address", upload: "Upload", openadr: "OpenADR" };
const CAP_SOURCES = { api: "Set here", schedule: "site.toml", openadr: "OpenADR" };
const UNSET = ["", "As the file shows"];

function Upload({ feed, done }) {
  const submit = ({ file, ...options }) => call("PUT", `feeds/${feed.name}?${new URLSearchParams(options)}`, file).then(done);
  return html`
    <${Form} action="Upload" onSubmit=${submit}>
      <${Field} label="File" name="file" type="file" required hint="As you downloaded it, or any CSV or xlsx with a time and a value." />
      <details>
        <summary>If the file is ambiguous</summary>
        <div class="stack">
          <${Field} label="Column" name="column" hint="Which column, area or node." />
          <${Field} label="Unit" name="unit" hint="Such as EUR/MWh or kW." />
          <${Field} label="Zone" name="zone" hint="For times without an offset. Left empty, the site's." />
          <${Field} label="Dates" name="dates" options=${[UNSET, ["dmy", "Day first (dmy)"], ["mdy", "Month first (mdy)"]]} />
          <${Field} label="Decimal" name="decimal" options=${[UNSET, ["point", "Point"], ["comma", "Comma"]]} />
          <${Field} label="Stamps" name="stamps" options=${[UNSET, ["start", "Start of each interval"], ["end", "End of each interval"]]} />
        </div>
      </details>
    <//>`;
}

function health(feed) {
  if (feed.stale) return html`<${Badge} tone="bad">Stale<//>`;
  if (feed.problem) return html`<${Badge} tone="warn">Failing<//>`;
  return feed.source === "none" ? "" : html`<${Badge} tone="good">Good<//>`;
}

function Sources() {
  const feeds = useData("feeds", 5);
  const actions = (feed) => html`
    <div class="row end">
      ${feed.source === "upload" && html`
        <${Confirm} label="Remove" title="Remove the upload of ${NAMES[feed.name].toLowerCase()}" onConfirm=${() => call("DELETE", `feeds/${feed.name}/upload`).then(feeds.reload)}>
          What site.toml names takes its place again.
        <//>`}
      <${Opener} label="Upload" title="Upload ${NAMES[feed.name].toLowerCase()}" kind="small">
        ${(close) => html`<${Upload} feed=${feed} done=${() => feeds.reload().then(close)} />`}
      <//>
    </div>`;
  const columns = [
    { title: "Feed", cell: (f) => html`<b>${NAMES[f.name]}</b><small class="soft">${[SOURCES[f.source], f.where].filter(Boolean).join(" · ")}</small>` },
    { title: "State", cell: health },
    { title: "Updated", wide: true, cell: (f) => f.updated && format.ago(f.updated) },
    { title: "Reaches to", wide: true, cell: (f) => f.until && format.toLocal(f.until).replace("T", " ") },
    { cell: actions },
  ];
  const notes = (f) => [f.problem && html`<small class="wrong">${f.problem}</small>`, ...f.notes.map((note) => html`<small class="soft">${note}</small>`)].filter(Boolean);
  return html`
    <${Card} title="Feeds" about="If one fails, the last good data stays in use. Files and addresses are set in site.toml.">
      <${Loaded} from=${feeds}>${(rows) => html`<${Table} label="Feeds" columns=${columns} rows=${rows} id="name" notes=${notes} />`}<//>
    <//>`;
}

function NewCap({ done }) {
  const time = (text) => text && format.fromLocal(text);
  const submit = ({ kw, start, end, note }) => call("POST", "caps", { kw: Number(kw), start: time(start), end: time(end), note }).then(done);
  return html`
    <${Form} action="Set the cap" onSubmit=${submit}>
      <${Field} label="Cap, kW" name="kw" type="number" min="0" step="any" required />
      <${Field} label="From" name="start" type="datetime-local" hint="In ${format.zone()}. Left empty, from now." />
      <${Field} label="Until" name="end" type="datetime-local" hint="Left empty, until you remove it." />
      <${Field} label="Note" name="note" maxlength="200" hint="Why, for whoever looks next." />
    <//>`;
}

function Caps() {
  const caps = useData("caps", 5);
  const limit = (kw) => (kw === null ? "none" : format.kw(kw));
  const remove = (cap) => cap.source === "api" && html`
    <${Confirm} label="Remove" title="Remove the cap of ${format.kw(cap.kw)}" onConfirm=${() => call("DELETE", `caps/${cap.id}`).then(caps.reload)}>
      It no longer applies from the next auction on.
    <//>`;
  const columns = [
    { title: "Cap", cell: (cap) => html`<b>${format.kw(cap.kw)}</b><small class="soft"><bdi>${cap.note}</bdi></small>
      ${!cap.binds && html`<small class="wrong">No effect: the usual cap is as low already.</small>`}` },
    { title: "When", cell: (cap) => `${format.moment(cap.start)} until ${cap.end === null ? "removed" : format.moment(cap.end)}` },
    { title: "Source", wide: true, cell: (cap) => CAP_SOURCES[cap.source] },
    { number: true, cell: remove },
  ];
  const add = html`<${Opener} label="Set a cap" icon="plus" kind="primary">${(close) => html`<${NewCap} done=${() => caps.reload().then(close)} />`}<//>`;
  return html`
    <${Card} title="Cap" actions=${add} about=${caps.data && `Now ${limit(caps.data.now_kw)}; usually ${limit(caps.data.default_kw)}. Where several apply, the lowest holds.`}>
      <${Loaded} from=${caps}>
        ${(data) => data.caps.length
          ? html`<${Table} label="Caps" columns=${columns} rows=${data.caps} />`
          : html`<${Empty} icon="clock" title="No changes ahead">Set a lower cap for works on the feeder, or when the grid operator asks.<//>`}
      <//>
    <//>`;
}

export const Feeds = () => html`<${Heading} title="Feeds and cap" /><${Sources} /><${Caps} />`;
