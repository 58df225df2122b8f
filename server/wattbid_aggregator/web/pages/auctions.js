// One period's auction: the latest, or the one that the address names.

import { useData } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html } from "../lib/ui.js";
import { Card, Empty, Heading, Loaded, Tile } from "../parts/blocks.js";
import { Curves } from "../parts/curves.js";
import { Feeders } from "../parts/feeders.js";
import { Icon } from "../parts/icons.js";

function story({ period, held_kw: held }) {
  const premium = period.price - period.supply_price;
  let text = "The site's cap left room for everything that bid the supply price or more.";
  if (premium >= 0.0005) text = `The cap was reached, so the price rose by ${format.price(premium)} until enough devices chose to wait.`;
  if (period.shortfall_kw > 0) text = `Load that could not wait exceeded the cap by ${format.kw(period.shortfall_kw)}.`;
  return text + (held > 0 ? ` Starts of ${format.kw(held)} were held, as the rest of their cycles had no room; they are not drawn.` : "");
}

function Auction({ curves }) {
  const { period } = curves;
  const flexible = period.cleared_kw + period.generation_kw - curves.fixed_kw;
  return html`
    <div class="tiles">
      <${Tile} label="Price" value=${format.price(period.price)} unit=${format.perKwh()} note="${format.price(period.supply_price)} without the cap" />
      <${Tile} label="Cleared" value=${format.number(period.cleared_kw, 1)} unit="kW"
        note=${period.actual_kw === null ? "Not metered yet" : `${format.kw(period.actual_kw)} metered`} />
      <${Tile} label="Could have waited" value=${format.number(Math.max(flexible, 0), 1)} unit="kW" note="${format.kw(curves.fixed_kw)} could not" />
      <${Tile} label="Bids" value=${format.number(period.bids)}
        note=${period.cap_kw === null ? "No cap" : `Aimed ${format.kw(period.margin_kw)} below the cap`} />
    </div>
    <${Card} title="Supply and demand, ${format.perKwh()}" about=${story(curves)}><${Curves} curves=${curves} /><//>
    <${Feeders} period=${period} />`;
}

export function Auctions({ status, argument }) {
  const wanted = /^\d{1,10}$/.test(argument) ? Number(argument) : null;
  const found = useData(wanted === null ? "periods?limit=1" : `periods?limit=1&end=${Math.min(wanted + 1, 2 ** 33)}`, 2, true);
  const period = found.data?.[0];
  const curves = useData(period ? `periods/${period.start}/curves` : null, period?.actual_kw === null ? 10 : 0, true);
  const at = wanted ?? period?.start;
  const go = (time) => time >= 0 && location.replace(`#/auctions/${time}`);
  return html`
    <${Heading} title="Auctions" about=${period && `${format.longDay(period.start)}, ${format.clock(period.start)} to ${format.clock(period.start + period.seconds)}`}>
      ${at != null && html`
        <div class="row tight">
          <button aria-label="Earlier period" onClick=${() => go((period?.start ?? at) - status.period_s)}><${Icon} name="back" /></button>
          <input type="datetime-local" aria-label="Period" value=${format.toLocal(at)}
            onFocus=${() => go(at)} onInput=${(event) => event.target.value && go(format.fromLocal(event.target.value))} />
          <button aria-label="Later period" onClick=${() => go(Math.min(at + status.period_s, status.now))}><${Icon} name="forward" /></button>
        </div>
        <button aria-pressed=${wanted === null} onClick=${() => location.replace("#/auctions")}>Latest</button>`}
    <//>
    <${Loaded} from=${found}>
      ${() => period
        ? html`<${Loaded} from=${curves}>${(data) => html`<${Auction} curves=${data} />`}<//>`
        : html`<div class="card"><${Empty} icon="auction" title="No auction">${wanted === null ? "The first period has not cleared yet." : "Nothing had been traded by then."}<//></div>`}
    <//>`;
}
