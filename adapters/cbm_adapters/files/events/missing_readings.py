"""Recognises the cells of a calibration table that mean that nothing was measured."""

import re

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError
from cbm_daemon.events.fields import spelling
from cbm_daemon.events.payloads import Document

# Punctuation and spaces are removed before the match, so н/д equals н.д. and a dash is empty.
_GAP = re.compile("|нд|нв|нема[єе]?(?:даних)?|нет(?:данных)?|невимір[а-я]*|na|nan|null|none|nodata")
# All nines, or the ends of a 16-bit register.
_USUAL_MARK = re.compile(r"-?(?:9{3,}(?:\.9+)?|32767|32768|65535)")


def is_gap(value: object) -> bool:
    """Tell whether a cell is empty, or says "no reading" as with "-", "н/д" or "#N/A"."""
    return _GAP.fullmatch(re.sub(r"[\W_]", "", spelling(value))) is not None


def refuse_unknown_mark(equipment: Equipment, fields: Document) -> None:
    """Raise EventError for a value such as -9999, which may be an instrument's "no reading".

    The value is refused only if it is far beyond the parameter's limits, and the parameter has no
    `no_reading` key to say what such values mean.
    """
    value = fields.get("value")
    if not isinstance(value, float) or not _USUAL_MARK.fullmatch(spelling(value)):
        return
    for part_name, part in equipment.parts.items():
        for name, parameter in part.parameters.items():
            named = spelling(fields.get("part", part_name)), spelling(fields.get("parameter"))
            if named != (spelling(part_name), spelling(name)) or parameter.no_reading is not None:
                continue
            if parameter.is_far_beyond_limits(value):
                raise EventError(
                    f"value {spelling(value)} looks like a meter's mark for no reading; if it is, "
                    f"set no_reading = [{spelling(value)}] for {name}, and if not, no_reading = []"
                )
