// What pages are made of.

import { API } from "../lib/api.js";
import { html, useId } from "../lib/ui.js";
import { Icon } from "./icons.js";

export const Heading = ({ title, about, children }) => html`
  <div class="heading">
    <div><h1>${title}</h1>${about && html`<p class="soft">${about}</p>`}</div>
    <div class="row">${children}</div>
  </div>`;

export function Card({ title, about, actions, children }) {
  const id = useId();
  return html`
    <section class="card" aria-labelledby=${id}>
      <div class="bar">
        <div><h2 id=${id}>${title}</h2>${about && html`<p class="soft">${about}</p>`}</div>
        ${actions && html`<div class="row">${actions}</div>`}
      </div>
      ${children}
    </section>`;
}

export const Tile = ({ label, value, unit, note, share, tone = "" }) => html`
  <div class="tile ${tone}" role="group" aria-label=${label}>
    <span class="soft">${label}</span>
    <b>${value} <small>${unit}</small></b>
    ${share != null && html`<div class="gauge"><i style=${{ width: `${Math.min(Math.max(share, 0), 1) * 100}%` }} /></div>`}
    <span class="soft">${note}</span>
  </div>`;

export const Badge = ({ tone = "", children }) => html`<span class="badge ${tone}">${children}</span>`;

export const Notice = ({ tone = "warn", title, children }) => html`
  <div class="notice ${tone}" role=${tone === "bad" ? "alert" : "status"}>
    <${Icon} name=${tone === "good" ? "check" : "alert"} />
    <div>${title && html`<b>${title}</b> `}${children}</div>
  </div>`;

export const Failure = ({ error }) => error && html`<${Notice} tone="bad">${error}<//>`;

export const Empty = ({ icon, title, children }) => html`
  <div class="empty"><${Icon} name=${icon} /><b>${title}</b><p class="soft">${children}</p></div>`;

// Shows `children(data)` once there is data.
export function Loaded({ from, children }) {
  if (from.data !== undefined) return children(from.data);
  return from.error ? html`<${Failure} error="${from.error} Trying again." />` : html`<p class="empty soft">Loading…</p>`;
}

export const Download = ({ path, children }) => html`
  <a class="button" href=${API + path} download><${Icon} name="download" />${children}</a>`;

// `options` are pairs of value and label.
export const Choice = ({ label, options, value, onChange, disabled }) => html`
  <div class="choice" role="group" aria-label=${label}>
    ${options.map(([own, text]) => html`
      <button type="button" aria-pressed=${own === value} disabled=${disabled} onClick=${() => onChange(own)}>${text}</button>`)}
  </div>`;
