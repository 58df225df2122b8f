import { call } from "../lib/api.js";
import { html } from "../lib/ui.js";
import { Notice } from "../parts/blocks.js";
import { Field, Form } from "../parts/forms.js";

export const NEW_PASSWORD = { type: "password", autocomplete: "new-password", required: true, minlength: 10, hint: "At least 10 characters. A few words make a good one." };

export function SignIn({ session, setSession }) {
  return html`
    <section class="card door">
      <h1>Sign in</h1>
      ${session.message && html`<${Notice}>${session.message}<//>`}
      <${Form} action="Sign in" onSubmit=${async (fields) => setSession(await call("POST", "session", fields))}>
        <${Field} label="Name" name="name" autocomplete="username" autocapitalize="none" required />
        <${Field} label="Password" name="password" type="password" autocomplete="current-password" required />
      <//>
      <p class="soft">No password, or forgotten it? Ask the site's operator for an invitation.</p>
      <p class="soft">If that is you, open the address that <code>wattbid serve</code> printed.</p>
    </section>`;
}

export function Invitation({ session: { invitation, invited }, setSession, status }) {
  const accept = async ({ password }) => setSession(await call("POST", "invitations/accept", { invitation, password }));
  return html`
    <section class="card door">
      <h1>Welcome</h1>
      <p>You are invited to <bdi>${status.name}</bdi>. Choose a password to finish.</p>
      <${Form} action="Continue" onSubmit=${accept}>
        <${Field} label="Name" readonly autocomplete="username" value=${invited.name} hint="What you will sign in with." />
        <${Field} label="New password" name="password" ...${NEW_PASSWORD} />
      <//>
    </section>`;
}
