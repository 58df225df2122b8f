// Each sub-feeder's load, cap and price in one period. A site without any shows nothing.

import { useData } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html } from "../lib/ui.js";
import { Card } from "./blocks.js";
import { Table } from "./table.js";

export function Feeders({ period }) {
  const { data = [] } = useData(period ? `feeders?limit=1&end=${period.start + 1}` : null, 0, true);
  const premium = (row) => row.price - period.price;
  const columns = [
    { title: "Sub-feeder", cell: (row) => row.feeder },
    { title: "Load", number: true, cell: (row) => (row.cleared_kw === null ? "" : format.kw(row.cleared_kw)) },
    { title: "Cap", number: true, cell: (row) => (row.cap_kw === null ? "None" : format.kw(row.cap_kw)) },
    { title: "Price", number: true, cell: (row) => format.price(row.price) },
    { title: "Its cap adds", number: true, wide: true, cell: (row) => (premium(row) >= 0.0005 ? format.price(premium(row)) : "Nothing") },
  ];
  const rows = data.filter((row) => row.start === period?.start);
  return rows.length > 0 && html`
    <${Card} title="Sub-feeders" about="As cleared for ${format.clock(period.start)}. Each has its own cap, and its homes pay its price.">
      <${Table} label="Sub-feeders" columns=${columns} rows=${rows} id="feeder" />
    <//>`;
}
