// The dialog in which a device is enrolled, and its settings are handed over.

import { call, useData } from "../lib/api.js";
import { html, useEffect, useRef, useState } from "../lib/ui.js";
import { KINDS } from "../lib/words.js";
import { Notice } from "../parts/blocks.js";
import { Field, Form, ID_INPUT } from "../parts/forms.js";
import { Icon } from "../parts/icons.js";

export function HomeField({ devices, ...field }) {
  const homes = [...new Set((devices.data ?? []).filter((device) => device.kind !== "meter").map((device) => device.member))];
  return html`
    <${Field} label="Home" name="member" list="homes" autocomplete="off" ...${ID_INPUT} ...${field} />
    <datalist id="homes">${homes.slice(0, 2000).map((home) => html`<option value=${home} />`)}</datalist>`;
}

function HandOver({ settings, notes }) {
  const [file] = useState(() => URL.createObjectURL(new Blob([JSON.stringify(settings, null, 2), "\n"], { type: "application/json" })));
  const link = useRef();
  useEffect(() => {
    link.current.focus();
    return () => URL.revokeObjectURL(file);
  }, []);
  return html`
    <${Notice} tone="good" title="${settings.id} is enrolled.">Its settings hold its password, which is not shown again, so save them before you close this. Only <code>wattbid device renew</code> makes new ones.<//>
    <div><a ref=${link} class="button primary" href=${file} download="${settings.id}.json"><${Icon} name="download" />Save ${settings.id}.json</a></div>
    ${notes.length > 0 && html`<ul>${notes.map((note) => html`<li>${note}</li>`)}</ul>`}`;
}

export function Enrol({ devices }) {
  const [enrolled, setEnrolled] = useState(null);
  const feeders = (useData("feeders?limit=1").data ?? []).filter((row) => row.cap_kw !== null).map((row) => [row.feeder, row.feeder]);
  async function submit(fields) {
    setEnrolled(await call("POST", "devices", { ...fields, rated_w: fields.rated_w && Number(fields.rated_w) }));
    devices.reload();
  }
  if (enrolled) return html`<${HandOver} ...${enrolled} />`;
  return html`
    <${Form} action="Enrol" onSubmit=${submit}>
      <${Field} label="Kind" name="kind" options=${Object.entries(KINDS)} />
      <${Field} label="Id" name="id" required autocomplete="off" hint="Such as washer-12. It cannot be changed." ...${ID_INPUT} />
      <${Field} label="Name" name="name" maxlength="100" autocomplete="off" hint="What the member sees, such as Washing machine." />
      <${HomeField} devices=${devices} hint="The home that it is in, and that pays, such as flat-12. Left empty, it is a home of its own." />
      ${feeders.length > 0 && html`<${Field} label="Sub-feeder" name="feeder" options=${[["", "That of its home, or none"], ...feeders]} />`}
      <${Field} label="Rating, W" name="rated_w" type="number" min="1" step="1" hint="The most that it may draw. Left empty, 3680 for a plug or thermostat." />
    <//>`;
}
