"""The parts of site.toml that say where data comes from."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..errors import InputError
from ..feeds.options import ReadOptions
from ..feeds.stamps import find_zone
from ..toml import FileName, Section
from .address import check_url
from .windows import PriceWindow, tariff_prices


def _known_zone(name: str) -> str:
    try:
        return find_zone(name).key
    except InputError as error:
        raise ValueError(str(error)) from None


def _url(value: Any) -> str:
    return check_url(value.strip() if isinstance(value, str) else "")


def _headers(value: Any) -> dict[str, str]:
    """Unlike pydantic's, this error does not quote the value, which is a key."""
    if not isinstance(value, dict) or not all(
        re.fullmatch(r"[\w-]+", name, re.ASCII) and isinstance(text, str) and re.fullmatch("[ -~]+", text)
        for name, text in value.items()
    ):
        raise ValueError('must look like { x-api-key = "your key" }, in ASCII')
    return {name: text.strip() for name, text in value.items()}


ZoneName = Annotated[str, AfterValidator(_known_zone)]
Price = Annotated[float, Field(ge=-1000, le=1000)]
Kw = Annotated[float, Field(ge=0, le=1e6)]
Url = Annotated[str, BeforeValidator(_url)]
Headers = Annotated[dict[str, str], BeforeValidator(_headers)]


class Reading(Section):
    """The reader's options, named as the flags of `wattbid series`."""

    zone: ZoneName | None = None
    column: str | None = Field(default=None, max_length=200)
    unit: str | None = Field(default=None, max_length=40)
    dates: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    stamps: Literal["start", "end"] | None = None

    def options(self, spelling: str) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(Reading.model_fields) - {"zone"}), spelling=spelling)


class SourceSettings(Reading):
    file: FileName | None = None
    url: Url | None = Field(default=None, repr=False)
    headers: Headers = Field(default={}, repr=False)
    every_minutes: int = Field(default=30, ge=1, le=1440)

    @model_validator(mode="after")
    def _file_or_url(self) -> Self:
        if self.file and self.url:
            raise ValueError("set file or url, not both")
        if self.headers and not self.url:
            raise ValueError("headers needs url")
        return self


class PriceSettings(SourceSettings):
    fixed: Price | None = None
    tariff: list[PriceWindow] = Field(default=[], max_length=500)
    warn_hours: float = Field(default=6, ge=0, le=168)
    adder: Price = 0
    slope: float = Field(default=0, ge=0, le=1000)
    threshold_kw: Kw | None = None
    surcharge: float = Field(default=0, ge=0, le=1000)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.fixed is None and not (self.file or self.url or self.tariff):
            raise ValueError("set either fixed or file, or else url or [[prices.tariff]]")
        if self.fixed is not None and self.file:
            raise ValueError("set either fixed or file, not both")
        if self.tariff:
            if self.file or self.url:
                raise ValueError("a tariff takes the place of file and url; remove one or the other")
            tariff_prices(self.tariff, self.fixed)
        if (self.threshold_kw is None) != (self.surcharge == 0):
            raise ValueError("set both threshold_kw and surcharge, or neither")
        return self


class PowerSettings(SourceSettings):
    kw: Kw | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.kw is not None and self.file is not None:
            raise ValueError("set kw or file, not both")
        return self


class OpenAdrSettings(Section):
    url: Url | None = Field(default=None, repr=False)
    ven_name: str | None = Field(default=None, pattern=r"^[ -~]{1,100}$")
    ven_id: str | None = Field(default=None, pattern=r"^[ -~]{1,100}$")
    cert: FileName | None = None
    key: FileName | None = None
    ca: FileName | None = None
    vtn_fingerprint: str | None = None
    sign: bool = False
    levels_kw: list[Kw] | None = Field(default=None, min_length=3, max_length=3)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.model_fields_set and not (self.url and self.ven_name):
            raise ValueError("set url and ven_name")
        if (self.cert is None) != (self.key is None):
            raise ValueError("set both cert and key, or neither")
        if self.sign and not self.cert:
            raise ValueError("sign needs cert and key")
        return self
