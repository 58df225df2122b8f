"""The page's certificate: the operator's own, or one from the site's authority."""

import ssl
from pathlib import Path
from urllib.parse import urlsplit

from ..broker.authority import CERTIFICATE_FILE, has_authority, issue_certificate
from ..errors import InputError
from ..files import write_private
from ..network import own_names, reachable_host
from .settings import WebSettings


def certificate_files(folder: Path, web: WebSettings) -> tuple[Path, Path]:
    """The PEM files of the certificate and of its key, which may be one."""
    if web.certificate is None:
        return (_issued(folder, web),) * 2
    certificate, key = folder / web.certificate, folder / (web.key or web.certificate)
    for path, setting in ((certificate, "web.certificate"), (key, "web.key")):
        try:
            path.open("rb").close()
        except OSError as error:
            raise InputError(f"{path}: cannot read {setting}: {error.strerror}") from None
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        raise InputError(
            f"{certificate}: web.certificate must be in PEM form, and web.key its key, without a pass phrase"
        ) from None
    return certificate, key


def _issued(folder: Path, web: WebSettings) -> Path:
    if not has_authority(folder):  # making one here would move the broker to TLS, and lock its devices out
        raise InputError(
            f"{folder}: web.tls needs the site's {CERTIFICATE_FILE}, or web.certificate; see docs/site.md"
        )
    public = urlsplit(web.url or "").hostname
    hosts = [reachable_host(web.host), *own_names(), *([public] if public else [])]
    write_private(folder / "web.pem", issue_certificate(folder, hosts))
    return folder / "web.pem"
