"""The `states` table of a mapping: how a site writes that a unit has failed or works."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from cbm_daemon.config import Section
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import flag_spelling
from cbm_daemon.events.mapping.paths import path_of

Scalar = bool | str | int | float

WORKING, FAILED, NO_READING = 0, 1, 2

_PACKED_FORMATS = ("hex", "words", "bytes", "base64")
_DEFAULT_UNKNOWN = ("unavailable", "offline", "unknown", "none", "null", "nan", "bad", "")


def _checked_path(text: str) -> str:
    path_of(text)
    return text


PathText = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1), AfterValidator(_checked_path)
]


class States(Section):
    """The `[mappings.NAME.states]` table. `docs/mapping.md` has an example of each format.

    The format `single` gives the state of one unit. Every other format is a frame of many units.
    """

    format: Literal["flags", "hex", "words", "bytes", "base64", "single"]
    field: PathText | None = None
    """The path to the state in a message. Without it, the whole payload is the state."""
    failed: tuple[Scalar, ...] = ()
    working: tuple[Scalar, ...] = ()
    unknown: tuple[Scalar, ...] | None = None
    """The values that mean "no reading". The default is `_DEFAULT_UNKNOWN`.

    A default value that is also listed in `failed` or `working` has the meaning given there.
    """
    bit_order: Literal["lsb_first", "msb_first", "from_right"] | None = None
    word_bits: int | None = Field(None, ge=8, le=4096, multiple_of=8)
    ignore_spare_bits: bool = False

    @model_validator(mode="before")
    @classmethod
    def _one_value_is_a_list(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        lists = ("failed", "working", "unknown")
        lone = (key for key in lists if isinstance(table.get(key), Scalar))
        return table | {key: [table[key]] for key in lone}

    @model_validator(mode="after")
    def _leaves_nothing_to_guess(self) -> Self:
        if not self.failed and not self.working:
            raise ValueError("say which value means that a unit has failed, such as failed = 1")
        failed, working = (
            set(map(flag_spelling, self.failed)),
            set(map(flag_spelling, self.working)),
        )
        if both := failed & working:
            raise ValueError(f"{quote(min(both))} is listed as failed and as working")
        if both := (failed | working).intersection(map(flag_spelling, self.unknown or ())):
            raise ValueError(f"{quote(min(both))} is listed as unknown and as a state")
        if self.format == "bytes" and self.field not in (None, "@"):
            raise ValueError('bytes are the whole payload; for a field, use "words" or "base64"')
        if self.format not in _PACKED_FORMATS:
            if self.bit_order or self.word_bits:
                raise ValueError("bit_order and word_bits are not for flags or a single state")
            return self
        if not failed | working <= {"0", "1"} or 2 in (len(failed), len(working)):
            raise ValueError("a bit is 0 or 1, so give failed = 1 or failed = 0")
        if self.bit_order is None:
            raise ValueError(
                'say which bit is the first unit: bit_order = "lsb_first" or "msb_first" '
                'of the first word, or "from_right" if the frame is one long number'
            )
        return self

    @property
    def bits_per_word(self) -> int:
        return self.word_bits or (16 if self.format == "words" else 8)

    @property
    def takes_word(self) -> bool:
        """Whether a message's field `word` says which word of a longer frame the message holds.

        That is so for frames of bits, unless the site keeps the frame itself in a field named
        `word`.
        """
        path = path_of(self.field or "@")
        return self.format in _PACKED_FORMATS and "word" not in {
            path.name.split(".")[0],
            *path.names_read,
        }

    def is_unknown(self, value: Any) -> bool:
        """Whether the value means "no reading"."""
        if not isinstance(value, Scalar | None):
            return False
        return self._meanings.get(flag_spelling("null" if value is None else value)) == NO_READING

    def meaning(self, value: Any) -> int:
        """Returns `WORKING`, `FAILED` or `NO_READING`. An unexplained value raises EventError."""
        if not isinstance(value, Scalar | None):
            raise EventError(
                f"{quote(value)} is not the state of one unit; check states.field and states.format"
            )
        flag = flag_spelling("null" if value is None else value)
        if flag in self._meanings:
            return self._meanings[flag]
        if self.failed or value is None or not flag:
            raise EventError(
                f"the state {quote(value)} is unknown; add it to states.failed or states.working"
            )
        return FAILED  # only `working` is given, so every other value is a failure

    @cached_property
    def _meanings(self) -> dict[str, int]:
        failed = [flag_spelling(value) for value in self.failed]
        other_bit = ["0"] if "1" in failed else ["1"] if "0" in failed else []
        # If a value is in several of these lists, the last list decides its meaning.
        listed = (
            (() if self.working else ("ok", *other_bit), WORKING),
            (_DEFAULT_UNKNOWN if self.unknown is None else self.unknown, NO_READING),
            (self.working, WORKING),
            (failed, FAILED),
        )
        return {flag_spelling(value): meaning for values, meaning in listed for value in values}
