"""Listening sockets, this machine's addresses, and room for many connections."""

import ipaddress
import socket
import sys

import ifaddr

from .errors import InputError

_VIRTUAL_ADAPTERS = ("docker", "br-", "veth", "virbr", "vmnet", "vboxnet", "tun", "utun", "wg", "tailscale")


def listen(host: str, port: int, setting: str) -> socket.socket:
    """`setting` names what to change if this fails."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = (error.strerror or str(error)).split(" (while")[0]
        raise InputError(
            f"cannot listen on {host} port {port}: {cause}; stop what uses it, or change {setting}"
        ) from None


def reachable_host(host: str) -> str:
    """An address at which this machine reaches what listens on `host`."""
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def own_addresses() -> list[str]:
    """This machine's IPv4 addresses on its networks, the likeliest for a device first. No packet is sent."""
    found = [
        (adapter.nice_name.lower().startswith(_VIRTUAL_ADAPTERS), ipaddress.IPv4Address(ip.ip))
        for adapter in ifaddr.get_adapters()
        for ip in adapter.ips
        if ip.is_IPv4
    ]
    found.sort(key=lambda pair: (pair[0], not pair[1].is_private))
    return [str(address) for _, address in found if not (address.is_loopback or address.is_link_local)]


def own_names() -> list[str]:
    """The names and addresses by which a client may reach this machine."""
    name = socket.gethostname().lower()
    return ["localhost", "127.0.0.1", "::1", name, name.split(".")[0] + ".local", *own_addresses()]


def allow_open_files(count: int) -> None:
    """Raise this process's limit, and its children's, if it is lower: macOS allows only 256."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            resource.setrlimit(resource.RLIMIT_NOFILE, (count if hard < 0 else min(count, hard), hard))
