// The day-ahead plan, and how its rounds converged.

import { call, useAction, useData } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html, useState } from "../lib/ui.js";
import { Card, Empty, Failure, Heading, Loaded, Notice, Tile } from "../parts/blocks.js";
import { Chart } from "../parts/chart.js";

function Day({ plan, status }) {
  const closed = (values) => [...values, values.at(-1)];
  const times = closed(plan.total_kwh).map((_, slot) => plan.start + slot * plan.slot_s);
  const loads = plan.total_kwh.map((kwh) => (kwh * 3600) / plan.slot_s);
  const peak = Math.max(...loads);
  const cost = (value) => format.money(value * 100);
  const gain = plan.costs.length ? plan.costs[0] - plan.cost : 0;
  return html`
    ${plan.problems.map((text) => html`<${Notice}>${text}<//>`)}
    ${plan.silent.length > 0 && html`<${Notice} title="${format.count(plan.silent.length, "hub")} did not answer to the end:">${plan.silent.slice(0, 20).join(", ")}<//>`}
    <div class="tiles">
      <${Tile} label="Planned cost" value=${format.number(plan.cost, 2)} unit=${status.currency} note="${cost(Math.abs(gain))} ${gain < 0 ? "more" : "less"} than in round 1" />
      <${Tile} label="Planned energy" value=${format.number(plan.total_kwh.reduce((sum, kwh) => sum + kwh), 0)} unit="kWh" note="Of the homes with a hub" />
      <${Tile} label="Planned peak" value=${format.number(peak, 1)} unit="kW" note="At ${format.clock(times[loads.indexOf(peak)])}" />
      <${Tile} label="Rounds" value=${plan.costs.length} note=${plan.finished ? `Ended ${format.moment(plan.finished)}` : "Not ended yet"} />
    </div>
    <${Card} title="The homes' load" about="In kW.">
      <${Chart} label="planned load" sync="plan" height=${200} fromZero data=${[times, closed(loads)]}
        series=${[{ label: "Planned", tone: "load", fill: "30", text: format.kw }]} />
    <//>
    <div class="pair">
      <${Card} title="Marginal price" about="What one more kWh would cost, in ${format.perKwh()}.">
        <${Chart} label="marginal price" sync="plan" height=${200} data=${[times, closed(plan.price)]}
          series=${[{ label: "Price", tone: "price", text: format.price }]} />
      <//>
      <${Card} title="Convergence" about="The cost after each round, in ${status.currency}.">
        <${Chart} label="cost by round" across="Round" height=${200} data=${[plan.costs.map((_, n) => n + 1), plan.costs]}
          series=${[{ label: "Cost", tone: "load", shape: "line", text: cost }]} />
      <//>
    </div>`;
}

function NoPlan({ planning }) {
  if (!planning.mechanism) {
    return html`<${Empty} icon="plan" title="Planning is off">Homes with a car or a battery can agree on tomorrow's load in advance. To turn that on, set <code>plan.mechanism</code> in site.toml.<//>`;
  }
  if (!planning.hubs) return html`<${Empty} icon="plan" title="No home has a hub">Plans are made with the homes' hubs. <a href="#/devices">Enrol one.</a><//>`;
  return html`<${Empty} icon="plan" title="No plan yet">Tomorrow is planned at ${planning.at}, with the hubs that answer then.<//>`;
}

export function Plan({ status }) {
  const planning = useData("planning", 2);
  const plans = useData("plans?limit=14", 3);
  const [start, setStart] = useState(null);
  const { run, error } = useAction();
  const { mechanism, hubs, at, running } = planning.data ?? {};
  const plan = plans.data?.find((p) => p.start === start) ?? plans.data?.at(-1);
  const request = () => run(() => call("POST", "plans").then(planning.reload));
  return html`
    <${Heading} title="Day-ahead plan" about=${mechanism && `The ${mechanism} mechanism, with ${format.count(hubs, "hub")}, every day at ${at}.`}>
      ${plan && html`
        <select aria-label="Day" value=${plan.start} onChange=${(event) => setStart(Number(event.target.value))}>
          ${plans.data.toReversed().map((p) => html`<option value=${p.start}>${format.longDay(p.start)}</option>`)}
        </select>`}
      ${mechanism && hubs > 0 && html`<button class="primary" aria-busy=${running} onClick=${running ? null : request}>${running ? "Planning…" : "Plan tomorrow now"}</button>`}
    <//>
    <${Failure} error=${error} />
    <${Loaded} from=${plans}>
      ${() => plan
        ? html`<${Day} plan=${plan} status=${status} />`
        : html`<div class="card"><${Loaded} from=${planning}>${(data) => html`<${NoPlan} planning=${data} />`}<//></div>`}
    <//>`;
}
