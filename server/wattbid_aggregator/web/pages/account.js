// Whoever is signed in: their password and their API tokens.

import { call, useAction, useData } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html, useState } from "../lib/ui.js";
import { Card, Failure, Heading, Loaded, Notice } from "../parts/blocks.js";
import { Confirm, Field, Form, Opener, Secret } from "../parts/forms.js";
import { Table } from "../parts/table.js";
import { NEW_PASSWORD } from "./sign-in.js";

function Password({ name }) {
  const [changed, setChanged] = useState(false);
  async function submit(fields, form) {
    setChanged(false);
    await call("POST", "session/password", { old: fields.old, new: fields.new });
    form.reset();
    setChanged(true);
  }
  return html`
    <${Card} title="Password">
      <${Form} action="Change the password" onSubmit=${submit}>
        <input hidden readonly autocomplete="username" value=${name} />
        <${Field} label="Current password" name="old" type="password" autocomplete="current-password" required />
        <${Field} label="New password" name="new" ...${NEW_PASSWORD} />
        ${changed && html`<${Notice} tone="good">Your password is changed, and you are signed out everywhere else.<//>`}
      <//>
    <//>`;
}

function NewToken({ done }) {
  const [token, setToken] = useState(null);
  if (token) return html`<p>It is not shown again. Send it as <code>Authorization: Bearer …</code></p><${Secret} label="Token" value=${token} />`;
  const submit = async (fields) => setToken((await call("POST", "tokens", fields).finally(done)).token);
  return html`<${Form} action="Make a token" onSubmit=${submit}><${Field} label="What it is for" name="label" required maxlength="100" /><//>`;
}

function Tokens() {
  const tokens = useData("tokens");
  const columns = [
    { title: "For", cell: (token) => html`<bdi>${token.label}</bdi><small class="soft"><bdi>${token.account}</bdi></small>` },
    { title: "Last used", cell: (token) => format.ago(token.last_used) },
    { number: true, cell: (token) => html`
      <${Confirm} label="Remove" title="Remove the token ${token.label}" onConfirm=${() => call("DELETE", `tokens/${token.id}`).then(tokens.reload)}>
        Whatever uses it is refused from now on.
      <//>` },
  ];
  const add = html`<${Opener} label="New token" icon="plus">${() => html`<${NewToken} done=${tokens.reload} />`}<//>`;
  return html`
    <${Card} title="API tokens" about="For scripts. A token can do what its account can." actions=${add}>
      <${Loaded} from=${tokens}>${(rows) => rows.length > 0 && html`<${Table} label="API tokens" columns=${columns} rows=${rows} id="id" />`}<//>
    <//>`;
}

export function Account({ session: { account }, setSession }) {
  const { run, error } = useAction();
  const signOut = () => run(() => call("DELETE", "session").then(() => setSession({ account: null })));
  const about = html`Signed in as <b><bdi>${account.name}</bdi></b>, ${account.role}${account.member && ` of ${account.member}`}.`;
  return html`
    <div class="narrow">
      <${Heading} title="Account" about=${about}><button onClick=${signOut}>Sign out</button><//>
      <${Failure} error=${error} />
      ${account.name === "operator.token"
        ? html`<${Notice} title="You came in with the site's own token.">For a password and tokens of your own, <a href="#/people">invite yourself</a> as an operator.<//>`
        : html`<${Password} name=${account.name} /><${Tokens} />`}
    </div>`;
}
