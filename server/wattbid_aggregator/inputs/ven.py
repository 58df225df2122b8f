"""The site as an OpenADR 2.0b VEN in pull mode. openleadr writes, signs and checks the messages.

Its client is not used: that does not bound an answer's time or size, and gives up if it cannot register.
"""

import ssl
from pathlib import Path
from typing import Any
from uuid import uuid4
from xml.sax.saxutils import escape

from openleadr.messaging import create_message, validate_xml_schema, validate_xml_signature

from ..errors import InputError
from ..settings import SiteSettings
from .events import Event, duration_s, read_event, text_of
from .fetch import fetch

_USUAL_POLL_S, _LONGEST_POLL_S = 10, 3600
_OK, _NOT_SUPPORTED = 200, 460


class Ven:
    """Its methods raise InputError."""

    def __init__(self, folder: Path, settings: SiteSettings) -> None:
        self._site, self._settings = settings, (own := settings.openadr)
        self._ven_id, self._registration = own.ven_id, ""
        self._request = ""  # the id of the message that brought the events
        self.registered = False
        self.poll_s = _USUAL_POLL_S
        self._tls: ssl.SSLContext | None = None
        self._signing: dict[str, bytes] = {}
        try:
            if own.ca or own.cert:
                self._tls = ssl.create_default_context(cafile=folder / own.ca if own.ca else None)
            if self._tls and own.cert and own.key:
                self._tls.load_cert_chain(folder / own.cert, folder / own.key, password="")
                if own.sign:
                    self._signing = {
                        "cert": (folder / own.cert).read_bytes(),
                        "key": (folder / own.key).read_bytes(),
                    }
        except OSError as error:
            cause = (
                "they must be PEM files, the key without a password"
                if isinstance(error, ssl.SSLError)
                else error.strerror
            )
            raise InputError(
                f"{folder / 'site.toml'}: openadr: cannot use ca, cert and key: {cause}"
            ) from None

    def events(self) -> list[Event] | None:
        """All that the VTN has for the site, or None if nothing has changed."""
        if not self.registered:
            self._register()
            return self._read(self._ask("EiEvent", "oadrRequestEvent", reply_limit=None))
        answer = self._ask("OadrPoll", "oadrPoll")
        kind, done = _kind(answer), _response(text_of(answer, "requestID"))
        if kind == "oadrDistributeEvent":
            return self._read(answer)
        if kind == "oadrRegisterReport":
            self._ask("EiReport", "oadrRegisteredReport", response=done, report_requests=[])
        elif kind == "oadrRequestReregistration":
            self.registered = False
            self._ask("EiRegisterParty", "oadrResponse", response=done)
        elif kind == "oadrCancelPartyRegistration":
            registration, self._registration, self.registered = self._registration, "", False
            self._ask(
                "EiRegisterParty",
                "oadrCanceledPartyRegistration",
                response=done,
                registration_id=escape(registration),
            )
        return None

    def answer(self, events: list[Event]) -> None:
        answers = [
            _response(self._request, _NOT_SUPPORTED if event.refusal else _OK)
            | {"event_id": escape(event.id), "modification_number": event.modification}
            | {"opt_type": "optOut" if event.refusal else "optIn"}
            for event in events
            if event.wants_answer
        ]
        if answers:
            self._ask(
                "EiEvent", "oadrCreatedEvent", response=_response(self._request), event_responses=answers
            )

    def _register(self) -> None:
        earlier, self._registration = self._registration, ""  # if the VTN has forgotten it, start afresh
        answer = self._ask(
            "EiRegisterParty",
            "oadrCreatePartyRegistration",
            registration_id=escape(earlier) or None,
            ven_name=escape(self._settings.ven_name or ""),
            profile_name="2.0b",
            transport_name="simpleHttp",
            transport_address="",
            report_only=False,
            xml_signature=self._settings.sign,
            http_pull_model=True,
        )
        self._registration = text_of(answer, "registrationID")
        if not self._registration:
            raise InputError("the server did not register the site; check openadr.ven_name")
        self._ven_id = text_of(answer, "venID") or self._ven_id
        asked = text_of(answer, "oadrRequestedOadrPollFreq/duration")
        self.poll_s = min(max(duration_s(asked), 1), _LONGEST_POLL_S) if asked else _USUAL_POLL_S
        self._ask("EiReport", "oadrRegisterReport", reports=[])  # it offers none, but must say so
        self.registered = True

    def _read(self, answer: Any) -> list[Event]:
        self._request = text_of(answer, "requestID")
        return [
            read_event(event, self._site, self._ven_id or "") for event in answer.iterfind("{*}oadrEvent")
        ]

    def _ask(self, service: str, kind: str, **fields: Any) -> Any:
        """The element in the answer; None if an acknowledgement gets an empty one."""
        ven_id = self._ven_id and escape(self._ven_id)
        message = create_message(kind, request_id=str(uuid4()), ven_id=ven_id, **self._signing, **fields)
        base, mark, query = (self._settings.url or "").partition("?")
        url, headers = f"{base.rstrip('/')}/{service}{mark}{query}", {"content-type": "application/xml"}
        content = fetch(url, headers, message.encode(), self._tls)
        if not content and "response" in fields:
            return None
        try:
            tree = validate_xml_schema(content)
        except SyntaxError:
            raise InputError("the answer is not OpenADR 2.0b; check openadr.url") from None
        if self._settings.vtn_fingerprint:
            try:
                validate_xml_signature(tree, self._settings.vtn_fingerprint.upper())
            except Exception:  # openleadr and signxml raise many kinds
                raise InputError("the answer is not signed as openadr.vtn_fingerprint says") from None
        answer = tree.find("{*}oadrSignedObject/*")
        if answer is None:
            raise InputError("the answer is not OpenADR 2.0b; check openadr.url")
        if not (code := text_of(answer, "eiResponse/responseCode") or "200").startswith("2"):
            raise InputError(f"the server answered {kind} with the OpenADR code {code}")
        return answer


def _kind(answer: Any) -> str:
    return str(answer.tag).rpartition("}")[2]


def _response(request_id: str, code: int = _OK) -> dict[str, Any]:
    description = "OK" if code == _OK else "signal not supported"
    return {"response_code": code, "response_description": description, "request_id": escape(request_id)}
