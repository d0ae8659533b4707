"""The `states` table of a mapping: how a site writes that a unit has failed or works."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from cbm_daemon.config import Section
from cbm_daemon.errors import EventError, quote
from cbm_daemon.events.fields import spelling
from cbm_daemon.events.mapping.paths import path_of

Scalar = bool | str | int | float

_BITS = {"true": "1", "false": "0", "1.0": "1", "0.0": "0"}


def _checked_path(text: str) -> str:
    path_of(text)
    return text


PathText = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1), AfterValidator(_checked_path)
]


class States(Section):
    format: Literal["flags", "hex", "words", "single"]
    field: PathText | None = None
    """Without it, the whole payload is the state."""
    failed: tuple[Scalar, ...] = ()
    working: tuple[Scalar, ...] = ()
    bit_order: Literal["lsb_first", "msb_first", "from_right"] | None = None
    word_bits: int | None = Field(None, ge=8, le=4096, multiple_of=8)
    ignore_spare_bits: bool = False

    @model_validator(mode="before")
    @classmethod
    def _one_value_is_a_list(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        lone = (key for key in ("failed", "working") if isinstance(table.get(key), Scalar))
        return table | {key: [table[key]] for key in lone}

    @model_validator(mode="after")
    def _leaves_nothing_to_guess(self) -> Self:
        if not self.failed and not self.working:
            raise ValueError("say which value means that a unit has failed, such as failed = 1")
        failed, working = set(map(_flag, self.failed)), set(map(_flag, self.working))
        if both := failed & working:
            raise ValueError(f"{quote(min(both))} is listed as failed and as working")
        if self.format not in ("hex", "words"):
            if self.bit_order or self.word_bits:
                raise ValueError("bit_order and word_bits are only for hex and words")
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
        return self.word_bits or (8 if self.format == "hex" else 16)

    def means_failed(self, value: Any) -> bool:
        """Raises EventError for a value that the table does not explain."""
        if not isinstance(value, Scalar | None):
            raise EventError(
                f"{quote(value)} is not the state of one unit; check states.field and states.format"
            )
        flag = _flag(value)
        if flag in self._meanings:
            return self._meanings[flag]
        if self.failed or value is None or not flag:
            raise EventError(
                f"the state {quote(value)} is unknown; add it to states.failed or states.working"
            )
        return True  # only `working` is given, so every other value is a failure

    @cached_property
    def _meanings(self) -> dict[str, bool]:
        failed = dict.fromkeys(map(_flag, self.failed), True)
        if self.working:
            return failed | dict.fromkeys(map(_flag, self.working), False)
        other_bit = ["0"] if "1" in failed else ["1"] if "0" in failed else []
        return dict.fromkeys(["ok", *other_bit], False) | failed


def _flag(value: Any) -> str:
    text = spelling(value)
    return _BITS.get(text, text)
