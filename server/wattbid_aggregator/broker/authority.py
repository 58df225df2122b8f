"""The site's certificate authority, and the certificate that it gives the embedded broker.

An ESP32 checks dates but boots in the year 2000, and a gateway without a network may boot in 1970.
So these certificates hold on every date, and no clock can lock a device out.
"""

import base64
import ipaddress
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from secrets import token_hex

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from ..errors import InputError
from ..files import write_private

CERTIFICATE_FILE = "ca.crt"
KEY_FILE = "ca.key"
SERVER_NAME = "broker.wattbid.internal"  # what our own clients check, whatever address they dial

_FIRST_DAY = datetime(1970, 1, 1, tzinfo=UTC)
_NO_END = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)  # RFC 5280, 4.1.2.5


def has_authority(folder: Path) -> bool:
    """Half of one counts, so that a lost file is an error and never the end of TLS."""
    return (folder / CERTIFICATE_FILE).exists() or (folder / KEY_FILE).exists()


def ensure_authority(folder: Path) -> Path:
    """The file of the authority's certificate. Devices in the field trust it, so it is never replaced."""
    path = folder / CERTIFICATE_FILE
    if not has_authority(folder):
        key = ec.generate_private_key(ec.SECP256R1())
        name = _name(f"wattbid {token_hex(4)}")
        certificate = (
            _draft(name, name, key, signs_certificates=True)
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
            .sign(key, hashes.SHA256())
        )
        write_private(folder / KEY_FILE, _key_text(key))
        write_private(path, certificate.public_bytes(Encoding.PEM).decode())
        path.chmod(0o644)
    return path


def issue_certificate(folder: Path, hosts: Iterable[str]) -> str:
    """A new key, and its certificate for SERVER_NAME and for `hosts`, as one PEM text."""
    authority = read_certificates(folder / CERTIFICATE_FILE)[0]
    signer = _read_key(folder / KEY_FILE, authority)
    key = ec.generate_private_key(ec.SECP256R1())
    names = [_alternative_name(host) for host in dict.fromkeys([SERVER_NAME, *hosts]) if host.isascii()]
    certificate = (
        _draft(_name(SERVER_NAME), authority.subject, key, signs_certificates=False)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), critical=False
        )
        .sign(signer, hashes.SHA256())
    )
    return _key_text(key) + certificate.public_bytes(Encoding.PEM).decode()


def read_certificates(path: Path) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read the certificate authority: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{path}: not a certificate in PEM form") from None


def authority_text(path: Path) -> str:
    """The certificate as a device's settings hold it: DER, in base64."""
    first, *others = read_certificates(path)
    if others:
        problem = f"holds {len(others) + 1} certificates, and a device has room for one"
        raise InputError(f"{path}: {problem}; keep only the root that the broker's certificate leads to")
    return base64.b64encode(first.public_bytes(Encoding.DER)).decode()


def _read_key(path: Path, authority: x509.Certificate) -> ec.EllipticCurvePrivateKey:
    try:
        key = serialization.load_pem_private_key(path.read_bytes(), None)
    except (FileNotFoundError, ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, ec.EllipticCurvePrivateKey) or key.public_key() != authority.public_key():
        raise InputError(f"{path}: missing, or not the key of {CERTIFICATE_FILE}; restore it from a backup")
    return key


def _draft(
    subject: x509.Name, issuer: x509.Name, key: ec.EllipticCurvePrivateKey, signs_certificates: bool
) -> x509.CertificateBuilder:
    usage = x509.KeyUsage(
        digital_signature=not signs_certificates,
        key_cert_sign=signs_certificates,
        crl_sign=False,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(_FIRST_DAY)
        .not_valid_after(_NO_END)
        .add_extension(x509.BasicConstraints(signs_certificates, None), critical=True)
        .add_extension(usage, critical=True)
    )


def _name(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text)])


def _alternative_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _key_text(key: ec.EllipticCurvePrivateKey) -> str:
    plain = serialization.NoEncryption()
    return key.private_bytes(Encoding.PEM, serialization.PrivateFormat.PKCS8, plain).decode()
