import { API } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html } from "../lib/ui.js";
import { CHARGES } from "../lib/words.js";
import { Card, Empty, Heading, Loaded, Tile } from "../parts/blocks.js";
import { Chart } from "../parts/chart.js";
import { useMonth } from "../parts/months.js";
import { Table } from "../parts/table.js";

export function BillTiles({ bill }) {
  const { cents, wh } = bill.statement;
  return html`
    <div class="tiles two">
      <${Tile} label=${(cents < 0 ? "In credit" : "To pay") + (bill.complete ? "" : " so far")} value=${format.number(Math.abs(cents) / 100, 2)} unit=${bill.currency}
        note="${format.kwh(wh)} in ${format.month(bill.month)}" />
      <${Tile} label=${bill.saved_cents < 0 ? "Extra from timing" : "Saved by timing"} tone=${bill.saved_cents > 0 ? "good" : ""}
        value=${format.number(Math.abs(bill.saved_cents) / 100, 2)} unit=${bill.currency} note="Against each day's average price" />
    </div>`;
}

function Statement({ bill }) {
  const { lines, days, cents } = bill.statement;
  const dates = Array.from({ length: 31 }, (_, n) => `${bill.month}-${String(n + 1).padStart(2, "0")}`)
    .filter((date) => new Date(date).getUTCDate() === Number(date.slice(8)));
  const spent = dates.map((date) => days.find((day) => day.date === date)?.cents / 100).map((value) => (Number.isNaN(value) ? null : value));
  const rows = [...Object.entries(lines).map(([item, own]) => [CHARGES[item] ?? item, own]), [html`<b>Total</b>`, cents]];
  const columns = [{ title: "Charge", cell: (row) => row[0] }, { title: bill.currency, number: true, cell: (row) => format.number(row[1] / 100, 2) }];
  const series = [{ label: "Cost", tone: "load", fill: "ff", width: 0, shape: "bars", text: (value) => format.money(100 * value, bill.currency) }];
  const printable = html`<a class="button" href="${API}home/bills/${bill.month}/statement" target="_blank">Full statement</a>`;
  return html`
    <${BillTiles} bill=${bill} />
    <${Card} title="Day by day" about="In ${bill.currency}.">
      <${Chart} label="cost by day" across="Day" height=${170} fromZero series=${series} data=${[dates.map((_, n) => n + 1), spent]} />
    <//>
    <${Card} title="Charges" actions=${printable}><${Table} label="Charges" columns=${columns} rows=${rows} /><//>`;
}

export function OwnBill() {
  const { picker, bill } = useMonth("home/bills");
  return html`
    <div class="narrow">
      <${Heading} title="My bill">${picker}<//>
      <${Loaded} from=${bill}>
        ${(data) => data.statement
          ? html`<${Statement} bill=${data} />`
          : html`<div class="card"><${Empty} icon="bill" title="Nothing to pay">Your devices have sent no readings in this month.<//></div>`}
      <//>
    </div>`;
}
