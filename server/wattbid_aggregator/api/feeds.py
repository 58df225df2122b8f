"""Routes for the site's feeds and its cap."""

from fastapi import APIRouter

from .guard import operator_router
from .parts import Parts


def feed_routes(parts: Parts) -> APIRouter:
    return operator_router()
