import { number } from "../lib/format.js";
import { html, useState } from "../lib/ui.js";

const PAGE = 50;

// A column has a `title` and a `cell(row)`. A `number` is set right, and a `wide` one is left out on a phone.
export function Table({ label, columns, rows, id }) {
  const [shown, setShown] = useState(PAGE);
  const classes = (column) => `${column.number ? "number" : ""} ${column.wide ? "wide" : ""}`;
  return html`
    <div class="scroll">
      <table aria-label=${label}>
        <thead><tr>${columns.map((c) => html`<th scope="col" class=${classes(c)}>${c.title ?? html`<span class="unseen">Actions</span>`}</th>`)}</tr></thead>
        <tbody>
          ${rows.slice(0, shown).map((row, index) => html`
            <tr key=${id ? row[id] : index}>${columns.map((c) => html`<td class=${classes(c)}>${c.cell(row)}</td>`)}</tr>`)}
        </tbody>
      </table>
    </div>
    ${rows.length > shown && html`
      <p class="row more">
        <span class="soft">${number(shown)} of ${number(rows.length)}</span>
        <button onClick=${() => setShown(shown * 4)}>Show more</button>
      </p>`}`;
}
