"""wattbid account: whoever can open the site's folder can always get back in."""

from argparse import Namespace
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from wattbid_aggregator.errors import InputError, did_you_mean

from ..arguments import Commands, Parser, add_command
from ..output import note, print_json, print_table

if TYPE_CHECKING:
    from wattbid_aggregator.store.accounts import Account


def register(commands: Commands) -> None:
    summary = "invite people to the page, reset their passwords, and make API tokens"
    group = add_command(
        commands, "account", summary, "wattbid account add my-site anna --operator", print, False
    )
    actions = group.add_subparsers(metavar="ACTION", required=True)

    def action(name: str, summary: str, example: str, run: Callable[["_Desk", Namespace], None]) -> Parser:
        example = f"wattbid account {name} my-site {example}".strip()
        parser = add_command(actions, name, summary, example, lambda given: run(_Desk(given.folder), given))
        parser.add_argument("folder", type=Path, metavar="DIR", help="the site's folder")
        return parser

    add = action("add", "make an account, and print its invitation", "ben --member flat-12", run_add)
    action("list", "list the accounts", "", run_list)
    invite = action("invite", "print a new invitation, for a forgotten password", "ben", run_invite)
    remove = action("remove", "remove an account, with its sessions and tokens", "ben", run_remove)
    token = action("add-token", "print a new API token for an account", "anna --label backup", run_add_token)
    action("list-tokens", "list the API tokens", "", run_list_tokens)
    revoke = action("revoke-token", "end an API token", "3fa85f64", run_revoke_token)
    for parser in (add, invite, remove, token):
        parser.add_argument("name", metavar="NAME", help="what its owner signs in with")
    add.add_argument("--member", metavar="ID", help="their home: the --member of its devices")
    add.add_argument("--operator", action="store_true", help="they run the site, and may have a home too")
    token.add_argument("--label", required=True, help="what it is for")
    revoke.add_argument("id", metavar="ID", help="as list-tokens shows it")


class _Desk:
    """An open site. It need not be running, and a running one sees each change at once."""

    def __init__(self, folder: Path) -> None:
        from wattbid_aggregator.site import Site
        from wattbid_aggregator.store.accounts import Accounts

        self.site = Site.open(folder)
        self.accounts = Accounts(self.site.database)

    def record(self, action: str, subject: str, detail: str = "") -> None:
        from wattbid_aggregator.store.audit import COMMAND_LINE, Trail

        Trail(self.site.database).add(self.accounts.clock(), COMMAND_LINE, action, subject, detail)

    def local(self, time: int | None) -> str:
        zone = ZoneInfo(self.site.settings.site.zone)
        return "never" if time is None else f"{datetime.fromtimestamp(time, zone):%Y-%m-%d %H:%M}"

    def hand_over_invitation(self, account: "Account", as_json: bool) -> None:
        from wattbid_aggregator.network import is_loopback, own_addresses
        from wattbid_aggregator.store.passes import INVITATION, LIFE_S

        web = self.site.settings.web
        host = next(iter(own_addresses()), None) if web.host in ("0.0.0.0", "::") else None
        secret, expires = self.accounts.invite(account.name), self.accounts.clock() + LIFE_S[INVITATION]
        link = f"{web.address(web.port, host)}#invitation={secret}"
        if as_json:
            print_json(account.shown | {"invitation": secret, "expires": expires, "link": link})
            return
        print(link, flush=True)
        note(f"With this link {account.name} chooses a password. It works once, until {self.local(expires)}.")
        if is_loopback(web.host) and not web.url:
            note("Only this machine reaches it. For others, set web.host or web.url: see docs/site.md#https.")


def run_add(desk: _Desk, options: Namespace) -> None:
    from wattbid_aggregator.store.accounts import MEMBER, OPERATOR
    from wattbid_aggregator.store.devices import Devices

    if not options.operator and options.member is None:
        raise InputError("give --member with the id of their home, or --operator, or both")
    account = desk.accounts.add(options.name, OPERATOR if options.operator else MEMBER, options.member)
    desk.record("account.add", account.name, account.description)
    desk.hand_over_invitation(account, options.json)
    homes = {device.member for device in Devices(desk.site.database).active()}
    if account.member and account.member not in homes:
        hint = did_you_mean(account.member, homes)
        note(f"The home {account.member} has no devices yet{'; ' + hint if hint.endswith('?') else '.'}")


def run_invite(desk: _Desk, options: Namespace) -> None:
    account = desk.accounts.get(options.name)
    desk.record("account.invite", account.name)
    desk.hand_over_invitation(account, options.json)


def run_list(desk: _Desk, options: Namespace) -> None:
    accounts = desk.accounts.all()
    if options.json:
        print_json({"accounts": [account.shown for account in accounts]})
    elif accounts:
        rows = [
            [a.name, a.role, a.member or "", "set" if a.password_hash else "not yet", desk.local(a.last_seen)]
            for a in accounts
        ]
        print_table(["Name", "Role", "Home", "Password", "Last seen"], rows)
    else:
        print("No accounts yet. Make one with: wattbid account add")


def run_remove(desk: _Desk, options: Namespace) -> None:
    account = desk.accounts.remove(options.name)
    desk.record("account.remove", account.name, account.description)
    if options.json:
        print_json(account.shown)
    else:
        home = f" The devices and bills of {account.member} stay." if account.member else ""
        print(f"Removed {account.name}, whose sessions and tokens have ended.{home}")


def run_add_token(desk: _Desk, options: Namespace) -> None:
    from wattbid_aggregator.store.passes import digest

    secret = desk.accounts.add_token(options.name, options.label)
    token = next(token for token in desk.accounts.passes.tokens() if token.digest == digest(secret))
    desk.record("token.add", token.id, token.description)
    if options.json:
        print_json(token.shown | {"token": secret})
    else:
        print(secret, flush=True)
        note(f"Send it as 'Authorization: Bearer …'. It acts as {token.owner}, and is shown only now.")


def run_list_tokens(desk: _Desk, options: Namespace) -> None:
    tokens = desk.accounts.passes.tokens()
    if options.json:
        print_json({"tokens": [token.shown for token in tokens]})
    elif tokens:
        rows = [[t.id, t.label, t.owner, desk.local(t.created), desk.local(t.last_used)] for t in tokens]
        print_table(["Id", "Label", "Account", "Made", "Last used"], rows)
    else:
        print("No API tokens yet. Make one with: wattbid account add-token")


def run_revoke_token(desk: _Desk, options: Namespace) -> None:
    token = next((token for token in desk.accounts.passes.tokens() if token.id == options.id), None)
    if token is None:
        raise InputError("no token has that id; see wattbid account list-tokens")
    desk.accounts.passes.end(token.digest)
    desk.record("token.revoke", token.id, token.description)
    if options.json:
        print_json(token.shown)
    else:
        print(f"Revoked {token.id} ({token.description}).")
