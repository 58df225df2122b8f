// What a member can change. `wish` takes the fields of docs/protocol.md#wishes.

import * as format from "../lib/format.js";
import { html, useId, useState } from "../lib/ui.js";
import { Choice } from "../parts/blocks.js";
import { Icon } from "../parts/icons.js";

// An input that keeps what is being entered while fresh state arrives.
function useDraft(value) {
  const [draft, setDraft] = useState(null);
  return [draft ?? value, setDraft];
}

function ReadyBy({ state, wish }) {
  const id = useId();
  const [time, setTime] = useDraft(state.ready_by ?? "");
  function submit(event) {
    event.preventDefault();
    wish({ ready_by: time });
    setTime(null);
  }
  return html`
    <form class="control" onSubmit=${submit}>
      <label for=${id}>Ready by${!time && html`<small class="soft">Unset: ${format.span(state.ready_in_s)} after loading</small>`}</label>
      <div class="row tight">
        <input id=${id} type="time" value=${time} onInput=${(event) => setTime(event.target.value)} />
        <button class=${time === state.ready_by ? "" : "primary"}>Set</button>
      </div>
    </form>`;
}

export function PlugControls({ state, wish }) {
  const next = state.activity === "idle" && state.role !== "timer";
  return html`
    <${ReadyBy} state=${state} wish=${wish} />
    <div class="control">
      <span>Wait for a good price</span>
      <${Choice} label="Wait for a good price" options=${[["auto", "Yes"], ["on", "No"]]} value=${state.mode} onChange=${(mode) => wish({ mode })} />
    </div>
    ${state.role === "timer" && state.activity === "idle" && html`<button class="primary" onClick=${() => wish({ load: true })}>Run once, when it is cheap</button>`}
    <button class=${state.activity === "waiting" ? "primary" : ""} aria-disabled=${state.activity === "running"}
      onClick=${() => state.activity !== "running" && wish({ run_now: !(next && state.run_now) })}>
      ${!next ? "Run now" : state.run_now ? "Let the next one wait" : "Run the next one at once"}
    </button>`;
}

function Comfort({ state, wish }) {
  const id = useId();
  const [value, setValue] = useDraft(state.comfort);
  function commit(event) {
    wish({ comfort: Number(event.target.value) });
    setValue(null);
  }
  return html`
    <div class="slider">
      <label for=${id}>Savings or comfort</label>
      <input id=${id} type="range" min="0" max="100" step="5" value=${value} onInput=${(event) => setValue(event.target.value)} onChange=${commit} />
      <div class="bar soft" aria-hidden="true"><small>Save most</small><small>Hold the set point</small></div>
    </div>`;
}

export function RoomControls({ state, wish }) {
  const move = (step) => wish({ set_c: Math.min(Math.max(Math.round(2 * state.set_c + step) / 2, 5), 35) });
  const modes = [["heat", "Heat"], ["cool", "Cool"], ["off", "Off"]];
  return html`
    <div class="control">
      <span>Set point${state.schedule && html`<small class="soft">Until the schedule's next change</small>`}</span>
      <div class="row tight">
        <button aria-label="Lower the set point" onClick=${() => move(-1)}><${Icon} name="minus" /></button>
        <output aria-label="Set point">${format.number(state.set_c, 1)} °C</output>
        <button aria-label="Raise the set point" onClick=${() => move(1)}><${Icon} name="plus" /></button>
      </div>
    </div>
    <${Comfort} state=${state} wish=${wish} />
    <div class="control">
      <span>Mode</span>
      <${Choice} label="Mode" options=${modes.filter(([mode]) => state.modes?.includes(mode) ?? true)} value=${state.mode} onChange=${(mode) => wish({ mode })} />
    </div>
    <button onClick=${() => wish({ run_now: !state.run_now })}>${state.run_now ? "Follow the price again" : "Run now, at any price"}</button>`;
}
