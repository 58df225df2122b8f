"""Routes for the site's feeds."""

import tempfile
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.exc import SQLAlchemyError

from ..errors import InputError
from ..inputs.settings import Reading
from ..inputs.status import FeedStatus, Name
from .caps import add_cap_routes
from .guard import Audit, operator_router
from .parts import Parts
from .queries import problems

_FILE = {
    "required": True,
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}


def feed_routes(parts: Parts) -> APIRouter:
    router, inputs, service = operator_router(), parts.inputs, parts.service

    @router.get("/feeds")
    def feeds() -> list[FeedStatus]:
        """Where each feed comes from, how far it reaches, and what is wrong with it."""
        return inputs.status()

    @router.put(
        "/feeds/{name}",
        responses=problems(400, 413, 422, 503),
        openapi_extra={"requestBody": _FILE},
    )
    async def upload(
        name: Name, reading: Annotated[Reading, Query()], request: Request, audit: Audit
    ) -> FeedStatus:
        """The body is a file. It outranks what site.toml names; a fixed price does not return after it."""

        def take(path: Path) -> FeedStatus:
            inputs.feeds[name].upload(path, reading, service.clock())
            service.market.feeds = inputs()
            audit("feed.upload", name, f"{path.stat().st_size} bytes")
            return next(row for row in inputs.status() if row.name == name)

        try:
            with tempfile.TemporaryDirectory(prefix="wattbid-") as folder:
                await _receive(request, path := Path(folder, "upload"))
                return await run_in_threadpool(take, path)
        except InputError as error:
            raise HTTPException(422, str(error)) from None
        except (SQLAlchemyError, OSError):
            raise HTTPException(503, "the file could not be stored; see whether the disk is full") from None

    @router.delete("/feeds/{name}/upload", status_code=204, responses=problems(503))
    def drop_upload(name: Name, audit: Audit) -> None:
        """Go back to what site.toml names."""
        if inputs.feeds[name].uploaded:
            try:
                inputs.feeds[name].drop_upload()
            except SQLAlchemyError:
                raise HTTPException(503, "the database cannot be written") from None
            service.market.feeds = inputs()
            audit("feed.remove_upload", name, "")

    add_cap_routes(router, parts)
    return router


async def _receive(request: Request, path: Path) -> None:
    """The application bounds the body's size and time."""
    with path.open("wb") as file:
        async for chunk in request.stream():
            file.write(chunk)
