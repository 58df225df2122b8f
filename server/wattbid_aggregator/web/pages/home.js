// A member's devices: what each is doing and why, and its controls.

import { call, useData } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html, useRef, useState } from "../lib/ui.js";
import { Badge, Empty, Failure, Heading, Loaded } from "../parts/blocks.js";
import { Icon } from "../parts/icons.js";
import { PlugControls, RoomControls } from "./home-controls.js";
import { explain } from "./home-reasons.js";
import { BillTiles } from "./own-bill.js";

// Wishes show at once, and go out one message after another. If one fails, the device's own state is back.
function useWishes(device, reload) {
  const [pending, setPending] = useState({});
  const [outcome, setOutcome] = useState({});
  const queue = useRef({ wishes: {}, sending: false }).current;
  async function wish(wishes) {
    setPending((before) => ({ ...before, ...wishes }));
    Object.assign(queue.wishes, wishes);
    if (queue.sending) return;
    queue.sending = true;
    setOutcome({ note: "Sending…" });
    while (Object.keys(queue.wishes).length) {
      const next = queue.wishes;
      queue.wishes = {};
      setOutcome(await call("PATCH", `home/devices/${device.id}`, next).then(() => ({ note: "Saved" }), (error) => ({ error: error.message })));
      await reload();
    }
    queue.sending = false;
    setPending({});
    setTimeout(() => setOutcome((now) => (now.note === "Saved" ? {} : now)), 3000);
  }
  return { state: { ...device.state, ...pending }, wish, ...outcome };
}

function Device({ device, price, reload }) {
  const { state, wish, note, error } = useWishes(device, reload);
  const { label, tone, headline, text } = explain(device, price);
  const Controls = state.role === "thermostat" ? RoomControls : PlugControls;
  return html`
    <section class="card device ${tone}" aria-label=${device.name}>
      <div class="bar">
        <h2><${Icon} name=${device.kind} /><bdi>${device.name}</bdi></h2>
        <div class="row"><small class="soft" role="status">${note}</small><${Badge} tone=${tone}>${label}<//></div>
      </div>
      <div><p class="headline">${headline}</p><p class="soft">${text}</p></div>
      <${Failure} error=${error} />
      ${device.state && html`<fieldset disabled=${!device.online}><${Controls} state=${state} wish=${wish} /></fieldset>`}
    </section>`;
}

export function Home({ status }) {
  const home = useData("home", 2);
  const bill = useData(`home/bills/${format.toLocal(status.now).slice(0, 7)}`, 30);
  const price = home.data?.price;
  return html`
    <div class="narrow">
      <${Heading} title="My home" about=${price != null && `Power costs ${format.price(price)} ${format.perKwh()} now.`} />
      ${bill.data?.statement && html`<a class="whole" href="#/my-bill"><${BillTiles} bill=${bill.data} /></a>`}
      <${Loaded} from=${home}>
        ${({ devices, member }) => devices.length
          ? html`<div class="devices">${devices.map((device) => html`<${Device} key=${device.id} device=${device} price=${price} reload=${home.reload} />`)}</div>`
          : html`<div class="card"><${Empty} icon="home" title="No devices yet">Plugs and thermostats appear here once the operator has enrolled them for ${member}.<//></div>`}
      <//>
    </div>`;
}
