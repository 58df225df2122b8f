// Forms and dialogs. A form that fails keeps what was typed, and says why.

import { useAction } from "../lib/api.js";
import { html, useId, useLayoutEffect, useRef, useState } from "../lib/ui.js";
import { Failure } from "./blocks.js";
import { Icon } from "./icons.js";

export const ID_INPUT = { pattern: "[a-z0-9_\\-]{1,40}", title: "1 to 40 lower-case letters, digits, - or _", autocapitalize: "none" };

// `onSubmit` gets the fields that are not empty, and the form.
export function Form({ onSubmit, action, danger, children }) {
  const { run, busy, error } = useAction();
  const element = useRef();
  useLayoutEffect(() => {
    if (!error) return;
    element.current.querySelectorAll("details").forEach((details) => (details.open = true)); // the remedy may be in there
    element.current.lastElementChild.scrollIntoView({ block: "nearest" });
  }, [error]);
  function submit(event) {
    event.preventDefault();
    const form = event.currentTarget;
    run(() => onSubmit(Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== "")), form));
  }
  return html`
    <form ref=${element} onSubmit=${submit}>
      ${children}
      <${Failure} error=${error} />
      <button class=${danger ? "danger" : "primary"} aria-busy=${busy}>${action}</button>
    </form>`;
}

// With `options`, pairs of value and label, it is a list to choose from.
export function Field({ label, hint, options, ...input }) {
  const id = useId();
  const common = { id, "aria-describedby": hint && `${id}-hint`, ...input };
  return html`
    <div class="field">
      <label for=${id}>${label}</label>
      ${options
        ? html`<select ...${common}>${options.map(([value, text]) => html`<option value=${value}>${text}</option>`)}</select>`
        : html`<input ...${common} />`}
      ${hint && html`<small id="${id}-hint" class="soft">${hint}</small>`}
    </div>`;
}

export function Dialog({ title, onClose, children }) {
  const dialog = useRef();
  const id = useId();
  useLayoutEffect(() => {
    const element = dialog.current;
    element.showModal();
    element.querySelector("input, select")?.focus();
    return () => element.close(); // which hands the focus back
  }, []);
  return html`
    <dialog ref=${dialog} aria-labelledby=${id} onCancel=${onClose}>
      <div class="bar">
        <h2 id=${id}>${title}</h2>
        <button class="plain" aria-label="Close" onClick=${onClose}><${Icon} name="close" /></button>
      </div>
      ${children}
    </dialog>`;
}

// A button that opens a dialog, whose contents are `children(close)`.
export function Opener({ label, title = label, icon, kind = "", children }) {
  const [open, setOpen] = useState(false);
  const close = () => setOpen(false);
  return html`
    <button class=${kind} aria-label=${title.startsWith(label) ? title : undefined} onClick=${() => setOpen(true)}>
      ${icon && html`<${Icon} name=${icon} />`}${label}
    </button>
    ${open && html`<${Dialog} title=${title} onClose=${close}>${children(close)}<//>`}`;
}

// The row that held the focus may be gone.
const keepFocus = () => setTimeout(() => document.activeElement === document.body && document.querySelector("main").focus({ preventScroll: true }), 50);

export const Confirm = ({ label, title, onConfirm, children }) => html`
  <${Opener} label=${label} title=${title} kind="small">
    ${(close) => html`<${Form} action=${label} danger onSubmit=${() => onConfirm().then(close).then(keepFocus)}><p>${children}</p><//>`}
  <//>`;

// Something that is shown only once, to be copied.
export function Secret({ label, value }) {
  const input = useRef();
  const [copied, setCopied] = useState(false);
  useLayoutEffect(() => input.current.focus(), []);
  function copy() {
    input.current.select();
    setCopied(document.execCommand("copy")); // the clipboard API needs HTTPS
  }
  return html`
    <div class="row secret">
      <input ref=${input} readonly aria-label=${label} value=${value} onFocus=${(event) => event.target.select()} />
      <button type="button" onClick=${copy}>${copied ? "Copied" : "Copy"}</button>
    </div>`;
}
