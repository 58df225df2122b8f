import { number } from "../lib/format.js";
import { html, useState } from "../lib/ui.js";

const PAGE = 50;

// A column has a `title` and a `cell(row)`. A `number` is set right, and a `wide` one is left out on a phone.
// `notes(row)` lists what stands under a row, across all columns.
export function Table({ label, columns, rows, id, notes = () => [] }) {
  const [shown, setShown] = useState(PAGE);
  const classes = (column) => `${column.number ? "number" : ""} ${column.wide ? "wide" : ""}`;
  const under = (lines) => lines.length > 0 && html`<tr class="notes"><td colspan=${columns.length}>${lines}</td></tr>`;
  return html`
    <div class="scroll">
      <table aria-label=${label}>
        <thead><tr>${columns.map((c) => html`<th scope="col" class=${classes(c)}>${c.title ?? html`<span class="unseen">Actions</span>`}</th>`)}</tr></thead>
        <tbody>
          ${rows.slice(0, shown).flatMap((row, index) => html`
            <tr key=${id ? row[id] : index}>${columns.map((c) => html`<td class=${classes(c)}>${c.cell(row)}</td>`)}</tr>
            ${under(notes(row))}`)}
        </tbody>
      </table>
    </div>
    ${rows.length > shown && html`
      <p class="row more">
        <span class="soft">${number(shown)} of ${number(rows.length)}</span>
        <button onClick=${() => setShown(shown * 4)}>Show more</button>
      </p>`}`;
}
