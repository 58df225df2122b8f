"""The session's cookie, and the mark of a browser that has signed in before."""

from fastapi import Request, Response

from ..site import Site
from ..store.database import site_secret
from ..store.passes import LIFE_S, SESSION, digest

_MARK_LIFE_S = 365 * 86400


class Cookies:
    def __init__(self, site: Site) -> None:
        web = site.settings.web
        self._secure = web.secure
        # Browsers do not keep cookies apart by port. The port is in here for a site whose folder was copied.
        own = digest(f"{site_secret(site.database, 'cookie_name')} {web.port}")[:10]
        self._session = f"{'__Host-' if web.secure else ''}wattbid-{own}"
        self._mark = f"{self._session}-known"

    def session(self, request: Request) -> str | None:
        return request.cookies.get(self._session)

    def mark(self, request: Request) -> str | None:
        return request.cookies.get(self._mark)

    def set_session(self, request: Request, response: Response, secret: str | None) -> None:
        """None removes it."""
        self._set(request, response, self._session, secret or "", LIFE_S[SESSION] if secret else 0)

    def set_mark(self, request: Request, response: Response, mark: str) -> None:
        self._set(request, response, self._mark, mark, _MARK_LIFE_S)

    def _set(self, request: Request, response: Response, name: str, value: str, life_s: int) -> None:
        secure = self._secure or request.scope["scheme"] == "https"
        response.set_cookie(name, value, life_s, secure=secure, httponly=True, samesite="strict")
