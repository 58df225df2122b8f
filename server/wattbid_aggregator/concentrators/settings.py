"""The [[concentrators]] of site.toml."""

from collections import Counter
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from wattbid_protocol import topics

from ..toml import Section

_MOST = 200


def _fits_a_topic(value: str) -> str:
    if not topics.is_id(value):
        raise ValueError(f"must be {topics.ID_RULE}")
    return value


TopicLevel = Annotated[str, AfterValidator(_fits_a_topic)]


class ConcentratorSettings(Section):
    name: TopicLevel
    cap_kw: float | None = Field(default=None, ge=0, le=1e6)  # makes it a sub-feeder
    unresponsive_kw: float = Field(default=0, ge=0, le=1e6)

    @model_validator(mode="after")
    def _load_needs_a_cap(self) -> Self:
        if self.unresponsive_kw and self.cap_kw is None:
            raise ValueError("unresponsive_kw is the load that counts against cap_kw, which is not set")
        return self


def check_names(concentrators: list[ConcentratorSettings]) -> list[ConcentratorSettings]:
    if len(concentrators) > _MOST:
        raise ValueError(f"a site can have {_MOST} at most")
    for name, count in Counter(c.name for c in concentrators).items():
        if count > 1:
            raise ValueError(f"{count} are named {name!r}")
    return concentrators
