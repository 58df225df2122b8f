// Accounts, and the record of what operators did.

import { call, useData } from "../lib/api.js";
import * as format from "../lib/format.js";
import { html, useState } from "../lib/ui.js";
import { Badge, Card, Empty, Heading, Loaded, Notice } from "../parts/blocks.js";
import { Confirm, Field, Form, Opener, Secret } from "../parts/forms.js";
import { Table } from "../parts/table.js";
import { HomeField } from "./enrol.js";

const path = (account) => `accounts/${encodeURIComponent(account.name)}`;

// A form whose answer is an invitation, and then the link to pass on.
function Inviting({ action, send, children }) {
  const [invitation, setInvitation] = useState(null);
  if (!invitation) return html`<${Form} action=${action} onSubmit=${async (fields) => setInvitation(await send(fields))}>${children}<//>`;
  const link = invitation.link ?? `${location.origin}${location.pathname}#invitation=${invitation.invitation}`;
  const local = /^(localhost|127\..*|\[::1\])$/.test(new URL(link).hostname);
  return html`
    ${invitation.homeless && html`<${Notice} title="The home ${invitation.member} has no devices.">If that is a slip, remove this account and invite them again.<//>`}
    ${local && html`<${Notice} title="This link works only on this machine.">For others, set web.host or web.url in site.toml.<//>`}
    <p>Send this link to them alone. It works once, until ${format.moment(invitation.expires)}, and lets them choose a password.</p>
    <${Secret} label="Invitation link" value=${link} />`;
}

function Invite({ done }) {
  const devices = useData("devices");
  const [role, setRole] = useState("member");
  const homeless = ({ member }) => member && devices.data?.every((device) => device.member !== member);
  const send = (fields) => call("POST", "accounts", fields).then((made) => ({ ...made, homeless: homeless(made) })).finally(done);
  return html`
    <${Inviting} action="Make an invitation" send=${send}>
      <${Field} label="Name" name="name" required autocomplete="off" autocapitalize="none" hint="What they sign in with." />
      <${Field} label="Role" name="role" value=${role} onChange=${(event) => setRole(event.target.value)}
        options=${[["member", "Member: their own home only"], ["operator", "Operator: the whole site"]]} />
      <${HomeField} devices=${devices} required=${role === "member"} hint="The home whose devices and bill they see." />
    <//>`;
}

function Trail({ trail }) {
  const columns = [
    { title: "Who", cell: (entry) => html`<bdi>${entry.who}</bdi><small class="soft unbroken">${format.moment(entry.time)}</small>` },
    { title: "What", cell: (entry) => html`<code>${entry.action}</code> <bdi>${entry.subject}</bdi><small class="soft"><bdi>${entry.detail}</bdi></small>` },
  ];
  return html`
    <${Card} title="Audit trail" about="What operators changed, newest first.">
      <${Loaded} from=${trail}>
        ${(rows) => rows.length
          ? html`<${Table} label="Audit trail" columns=${columns} rows=${rows.toReversed()} />`
          : html`<${Empty} icon="clock" title="Nothing yet">Enrolments, uploads, caps and invitations are recorded here.<//>`}
      <//>
    <//>`;
}

export function People() {
  const accounts = useData("accounts", 10);
  const trail = useData("audit?limit=1000", 10);
  const reload = () => Promise.all([accounts.reload(), trail.reload()]);
  const actions = (account) => html`
    <div class="row end">
      <${Opener} label="New link" title="New link for ${account.name}" kind="small">
        ${() => html`<${Inviting} action="Make a new link" send=${() => call("POST", `${path(account)}/invitation`).finally(reload)}>
          <p>For a lost invitation or a forgotten password. Earlier links stop working.</p><//>`}
      <//>
      <${Confirm} label="Remove" title="Remove ${account.name}" onConfirm=${() => call("DELETE", path(account)).then(reload)}>
        They are signed out, and their tokens stop working. The home's devices and bills stay.
      <//>
    </div>`;
  const columns = [
    { title: "Name", cell: (a) => html`<b><bdi>${a.name}</bdi></b><small class="soft">${[a.role === "operator" ? "Operator" : "Member", a.member].filter(Boolean).join(" · ")}</small>` },
    { title: "Last seen", cell: (a) => (a.has_password || a.last_seen ? format.ago(a.last_seen) : html`<${Badge} tone="wait">Invited<//>`) },
    { cell: actions },
  ];
  return html`
    <${Heading} title="People"><${Opener} label="Invite someone" icon="plus" kind="primary">${() => html`<${Invite} done=${reload} />`}<//><//>
    <${Card} title="Accounts">
      <${Loaded} from=${accounts}>
        ${(rows) => rows.length
          ? html`<${Table} label="Accounts" columns=${columns} rows=${rows} id="name" />`
          : html`<${Empty} icon="people" title="No accounts yet">Invite yourself as an operator first, and then each member.<//>`}
      <//>
    <//>
    <${Trail} trail=${trail} />`;
}
