"""The base class of every table in the configuration, and the types of its common values."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from cbm_daemon.errors import quote, suggest

MAX_ARRAYS = 10_000
MAX_UNITS = 5_000_000
MAX_HOURS = 1e12


def _checked_name(name: str) -> str:
    if re.search(r"[\xa0\u202f]", name):
        raise ValueError(f"{quote(name)} holds a no-break space; type a plain one in its place")
    if not re.fullmatch(r"[^/+#]{1,64}", name) or not name.isprintable() or name != name.strip():
        raise ValueError(
            f"{quote(name)}: a name has 1 to 64 printable characters, "
            "with no / + or # and no space at either end"
        )
    return name


def _checked_display(value: Any) -> Any:
    """Gives one clear error. Pydantic would give an error for each of the two allowed forms."""
    texts = value if isinstance(value, dict) else {"en": value}
    fits = (isinstance(text, str) and text.strip() and len(text) <= 100 for text in texts.values())
    if not texts.keys() <= {"uk", "en"} or not all(fits):
        raise ValueError(
            f'give text of 1 to 100 characters, or {{ uk = "…", en = "…" }}, not {quote(value)}'
        )
    return value


Name = Annotated[str, AfterValidator(_checked_name)]
"""The name of an array, a part type or the like. It must be valid as one level of an MQTT topic."""
DisplayNames = Annotated[str | dict[Literal["uk", "en"], str], BeforeValidator(_checked_display)]
"""What people read in place of a name: one text, or one for each language."""
Hours = Annotated[float, Field(ge=0, le=MAX_HOURS)]
Duration = Annotated[float, Field(ge=1e-6, le=MAX_HOURS)]
"""A number of hours that must be above zero."""
Probability = Annotated[float, Field(gt=0, lt=1)]
Amount = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1, le=MAX_UNITS)]


class Section(BaseModel):
    """A table of the configuration file. An unknown key is an error that suggests a known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key, value in table.items() if isinstance(table, dict) else ():
            field = cls.model_fields.get(key)
            if field is None:
                raise ValueError(f"unknown key {quote(key)}; {suggest(key, cls.model_fields)}")
            if isinstance(value, bool) and field.annotation is not bool:
                raise ValueError(f"{key} cannot be true or false")
        return table


def first_repeated(names: list[str]) -> str | None:
    seen = set()
    for name in names:
        if name in seen:
            return name
        seen.add(name)
    return None
