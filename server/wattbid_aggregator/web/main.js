// Signs in, then shows the page that the address names.

import { call, useData } from "./lib/api.js";
import * as format from "./lib/format.js";
import { html, render, useEffect, useRef, useState } from "./lib/ui.js";
import { Account } from "./pages/account.js";
import { Auctions } from "./pages/auctions.js";
import { Bills } from "./pages/bills.js";
import { Devices } from "./pages/devices.js";
import { Feeds } from "./pages/feeds.js";
import { Home } from "./pages/home.js";
import { Overview } from "./pages/overview.js";
import { OwnBill } from "./pages/own-bill.js";
import { People } from "./pages/people.js";
import { Plan } from "./pages/plan.js";
import { Invitation, SignIn } from "./pages/sign-in.js";
import { Loaded, Notice } from "./parts/blocks.js";
import { Icon } from "./parts/icons.js";

const operator = (account) => account?.role === "operator";
const member = (account) => Boolean(account?.member);

// The first that someone may see is where they start.
const PAGES = [
  { path: "sign-in", title: "Sign in", icon: "account", Page: SignIn, shown: (account) => !account },
  { path: "overview", title: "Overview", icon: "overview", Page: Overview, shown: operator },
  { path: "auctions", title: "Auctions", icon: "auction", Page: Auctions, shown: operator },
  { path: "devices", title: "Devices", icon: "plug", Page: Devices, shown: operator },
  { path: "plan", title: "Plan", icon: "plan", Page: Plan, shown: operator },
  { path: "bills", title: "Bills", icon: "bill", Page: Bills, shown: operator },
  { path: "feeds", title: "Feeds and cap", icon: "feed", Page: Feeds, shown: operator },
  { path: "people", title: "People", icon: "people", Page: People, shown: operator },
  { path: "home", title: "My home", icon: "home", Page: Home, shown: member },
  { path: "my-bill", title: "My bill", icon: "bill", Page: OwnBill, shown: member },
  { path: "market", title: "Market", icon: "overview", Page: Overview, shown: (account) => !operator(account) },
  { path: "account", title: "Account", icon: "account", Page: Account, shown: Boolean },
];

// A token or an invitation comes in the address, and is taken out of it at once.
async function arrive() {
  const given = new URLSearchParams(location.hash.slice(1));
  const [token, invitation] = [given.get("token") ?? localStorage.getItem("wattbid-token"), given.get("invitation")];
  localStorage.removeItem("wattbid-token");
  if (given.has("token") || invitation) history.replaceState(null, "", location.pathname);
  try {
    if (invitation) {
      const invited = (await call("POST", "invitations/check", { invitation })).account;
      if (invited) return { account: null, invitation, invited };
      return { ...(await call("GET", "session")), message: "That invitation has been used, or has expired." };
    }
    return await (token ? call("POST", "session", { token }) : call("GET", "session"));
  } catch (error) {
    const { account } = await call("GET", "session").catch(() => ({ account: null }));
    return { account, message: error.message };
  }
}

function useSession() {
  const [session, setSession] = useState();
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const enter = () => arrive().then(setSession).then(() => setHash(location.hash));
    const replace = (now) => setSession((before) => (before?.account && before.account.name !== now.account?.name ? now : before));
    const recheck = () => call("GET", "session").then(replace, () => {});
    const ended = { account: null, message: "You were signed out. Please sign in again." };
    addEventListener("hashchange", () => (/^#(token|invitation)=/.test(location.hash) ? enter() : setHash(location.hash)));
    addEventListener("signed-out", () => setSession((before) => (before?.account ? ended : before)));
    addEventListener("session-changed", recheck); // another tab has signed in as someone else
    document.addEventListener("visibilitychange", () => document.hidden || recheck());
    enter();
  }, []);
  return [session, setSession, hash];
}

function Sidebar({ pages, current, status }) {
  const nav = useRef();
  useEffect(() => nav.current.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" }), [current]);
  return html`
    <header class=${pages.length <= 4 ? "few" : ""}>
      <div class="brand">
        <img src="icon.svg" alt="" width="34" height="34" />
        <div><b>wattbid</b><bdi class="soft" title=${status?.name}>${status?.name}</bdi></div>
      </div>
      <nav ref=${nav} aria-label="Pages">
        ${pages.map((page) => html`
          <a href="#/${page.path}" aria-current=${page === current ? "page" : undefined}>
            <${Icon} name=${page.icon} />${page.title}
            ${page.path === "overview" && status?.alerts.length > 0 && html`
              <span class="count" aria-label=${format.count(status.alerts.length, "alert")}>${status.alerts.length}</span>`}
          </a>`)}
      </nav>
      <div class="foot">
        <time class="soft" title=${status?.zone}>${status && format.moment(status.now)}</time>
        <button class="plain" aria-label="Switch between light and dark" onClick=${() => dispatchEvent(new Event("switch-theme"))}>
          <${Icon} name="theme" />
        </button>
      </div>
    </header>`;
}

function App() {
  const [session, setSession, hash] = useSession();
  const status = useData("status", 2);
  const main = useRef();
  if (status.data) format.setSite(status.data);
  const [, path, argument] = hash.split("/");
  const pages = PAGES.filter((page) => session && page.shown(session.account));
  const current = pages.find((page) => page.path === path) ?? pages[0];
  const before = useRef();
  useEffect(() => {
    document.title = [current?.title, "wattbid"].filter(Boolean).join(" · ");
    if (before.current) main.current.focus({ preventScroll: true });
    before.current = current;
    scrollTo(0, 0);
  }, [current]);
  if (!session) return null;
  const Page = session.invitation && current.Page === SignIn ? Invitation : current.Page;
  return html`
    <button class="skip primary" onClick=${() => main.current.focus()}>Skip to the page</button>
    <${Sidebar} pages=${pages} current=${current} status=${status.data} />
    <main ref=${main} tabindex="-1">
      ${status.data && status.error && html`
        <${Notice} tone="bad" title=${status.error}>This is how things stood at ${format.clock(status.data.now)}. Devices carry on by themselves.<//>`}
      <${Loaded} key="${current.path} ${session.account?.name}" from=${status}>
        ${(data) => html`<${Page} status=${data} session=${session} setSession=${setSession} argument=${argument} />`}
      <//>
    </main>`;
}

render(html`<${App} />`, document.getElementById("app"));
