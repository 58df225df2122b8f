"""One HTTP request, bounded in time and size. No error quotes the URL, which may hold a key."""

import asyncio
import logging
import ssl
import zlib
from collections.abc import Mapping
from functools import cache
from http import HTTPStatus

import httpx

from ..errors import InputError

MAX_ANSWER_BYTES = 20_000_000
SILENCE_S = 20
TOTAL_S = 60
_MOST_REDIRECTS = 5
_FIRST_RETRY_S = 10
_LONGEST_RETRY_AFTER_S = 6 * 3600

for _library in ("httpx", "httpcore"):  # they log each URL
    logging.getLogger(_library).setLevel(logging.WARNING)


class FetchError(InputError):
    def __init__(self, cause: str, retry_after_s: int = 0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


def retry_s(failures: int, longest_s: int, error: Exception) -> int:
    """Doubles with each failure in a row, unless the server has asked for longer."""
    asked_s = error.retry_after_s if isinstance(error, FetchError) else 0
    return max(min(_FIRST_RETRY_S << min(failures - 1, 20), longest_s), asked_s)


def fetch(
    url: str, headers: Mapping[str, str], body: bytes | None = None, tls: ssl.SSLContext | None = None
) -> bytes:
    """A GET, or with `body` a POST. Raises FetchError."""
    try:
        return asyncio.run(_fetch(url, headers, body, tls or _default_tls()))
    except TimeoutError:
        raise FetchError(f"the answer took more than {TOTAL_S} s") from None
    except httpx.TimeoutException:
        raise FetchError(f"the server was silent for {SILENCE_S} s") from None
    except httpx.ConnectError as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise FetchError("the server's certificate is not trusted") from None
        raise FetchError("cannot connect to the server") from None
    except (httpx.HTTPError, httpx.InvalidURL, zlib.error, OSError, ValueError) as error:
        raise FetchError(f"the answer is broken or cut short ({type(error).__name__})") from None


@cache
def _default_tls() -> ssl.SSLContext:
    return httpx.create_ssl_context()


async def _fetch(url: str, headers: Mapping[str, str], body: bytes | None, tls: ssl.SSLContext) -> bytes:
    common = {"user-agent": "wattbid", "accept-encoding": "gzip"}
    async with (
        asyncio.timeout(TOTAL_S),
        httpx.AsyncClient(headers=common, timeout=SILENCE_S, verify=tls) as client,
    ):
        at = httpx.URL(url)
        for _ in range(_MOST_REDIRECTS + 1):
            async with client.stream("POST" if body else "GET", at, headers=headers, content=body) as answer:
                if body or answer.next_request is None:
                    return await _content(answer)
                to = answer.next_request.url
            if at.scheme == "https" and to.scheme != "https":
                raise FetchError("the server redirects from https to http")
            upgraded = to.host == at.host and (at.port, to.port) == (None, None)
            if to.netloc != at.netloc and not upgraded:
                headers = {}  # the key is not for another server
            at = to
    raise FetchError(f"the server redirects more than {_MOST_REDIRECTS} times")


async def _content(answer: httpx.Response) -> bytes:
    if (status := answer.status_code) != HTTPStatus.OK:
        phrase = httpx.codes.get_reason_phrase(status)
        hint = "; check the key" if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN) else ""
        asked = answer.headers.get("retry-after", "")[:9]
        retry_after_s = min(int(asked), _LONGEST_RETRY_AFTER_S) if asked.isdecimal() else 0
        raise FetchError(f"the server answered {status} {phrase}".strip() + hint, retry_after_s)
    too_large = FetchError(f"the answer is larger than {MAX_ANSWER_BYTES // 1_000_000} MB")
    content = bytearray()
    async for chunk in answer.aiter_raw():
        content += chunk
        if len(content) > MAX_ANSWER_BYTES:
            raise too_large
    if answer.headers.get("content-encoding", "").lower() != "gzip":
        return bytes(content)
    unpacker = zlib.decompressobj(16 + zlib.MAX_WBITS)  # httpx would unpack without a limit
    unpacked = unpacker.decompress(content, MAX_ANSWER_BYTES + 1)
    if len(unpacked) > MAX_ANSWER_BYTES:
        raise too_large
    if not unpacker.eof:
        raise FetchError("the answer is cut short")
    return unpacked
