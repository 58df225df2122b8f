import { API } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html, useState } from "../lib/ui.js";
import { Badge, Card, Download, Empty, Heading, Loaded, Tile } from "../parts/blocks.js";
import { useMonth } from "../parts/months.js";
import { Table } from "../parts/table.js";

const SITE = "(site)";

function Statements({ bill }) {
  const [search, setSearch] = useState("");
  const homes = bill.statements.filter((statement) => statement.member !== SITE);
  const total = (name) => homes.reduce((sum, statement) => sum + statement[name], 0);
  const whose = (s) => (s.member === SITE ? "The site's own load" : s.member);
  const link = (s) => `${API}bills/${bill.month}/${encodeURIComponent(s.member)}`;
  const columns = [
    { title: "Home", cell: (s) => html`<a href=${link(s)} target="_blank">${whose(s)}</a>` },
    { title: "Readings", wide: true, cell: (s) => (s.missing_s ? html`<${Badge} tone="warn">${format.span(s.missing_s)} missing<//>` : "Complete") },
    { title: "Energy", number: true, cell: (s) => format.kwh(s.wh) },
    { title: "Total", number: true, cell: (s) => html`<b>${format.money(s.cents, bill.currency)}</b>` },
  ];
  const finder = html`<input type="search" placeholder="Search" aria-label="Search homes" onInput=${(event) => setSearch(event.target.value.toLowerCase())} />`;
  return html`
    <div class="tiles">
      <${Tile} label="Cost of supply" value=${format.number(bill.cost_cents / 100, 2)} unit=${bill.currency} note=${bill.complete ? "The whole month" : "So far"} />
      <${Tile} label="Imported" value=${format.number(bill.import_wh / 1000)} unit="kWh"
        note=${bill.import_wh > 0 && `${format.price((10 * bill.cost_cents) / bill.import_wh)} ${bill.currency}/kWh on average`} />
      <${Tile} label="Billed to homes" value=${format.number(total("cents") / 100, 2)} unit=${bill.currency} note=${format.count(homes.length, "home")} />
      <${Tile} label="The site's own" value=${format.number((bill.cost_cents - total("cents")) / 100, 2)} unit=${bill.currency} note="Load that no home metered" />
    </div>
    <${Card} title="Statements" about="Open one to print it. ${bill.notes.join(" ")}" actions=${finder}>
      <${Table} label="Statements" columns=${columns} id="member" rows=${bill.statements.filter((s) => whose(s).toLowerCase().includes(search))} />
    <//>`;
}

export function Bills() {
  const { month, picker, bill } = useMonth("bills");
  const billed = bill.data?.statements?.some((statement) => statement.days.length);
  return html`
    <${Heading} title="Bills">
      ${picker}
      ${billed && html`<${Download} path="export/${month}/bills.csv">By home<//><${Download} path="export/${month}/days.csv">By day<//>`}
    <//>
    <${Loaded} from=${bill}>
      ${(data) => billed
        ? html`<${Statements} bill=${data} />`
        : html`<div class="card"><${Empty} icon="bill" title="Nothing to bill">Bills appear once the month has readings or cleared periods.<//></div>`}
    <//>`;
}
