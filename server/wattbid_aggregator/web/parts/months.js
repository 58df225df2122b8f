import { useData } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html, useState } from "../lib/ui.js";

// The month that is chosen, at first the newest, and the list to choose from.
export function useMonth(path) {
  const months = useData(path, 600);
  const [chosen, setChosen] = useState(null);
  const month = chosen ?? months.data?.[0];
  const picker = month && html`
    <select aria-label="Month" value=${month} onChange=${(event) => setChosen(event.target.value)}>
      ${months.data.map((own) => html`<option value=${own}>${format.month(own)}</option>`)}
    </select>`;
  const bill = useData(month ? `${path}/${month}` : null, 30);
  return { month, picker, bill: month ? bill : months };
}
