"""Tells a calibration table's gaps from its readings."""

import re

from cbm_daemon.config import Equipment
from cbm_daemon.errors import EventError
from cbm_daemon.events.fields import spelling
from cbm_daemon.events.payloads import Document

# Without signs and spaces, so that н/д and н.д. are one word, and a dash is an empty cell.
_GAP = re.compile("|нд|нв|нема[єе]?(?:даних)?|нет(?:данных)?|невимір[а-я]*|na|nan|null|none|nodata")
# All nines, or the ends of a 16-bit register.
_USUAL_MARK = re.compile(r"-?(?:9{3,}(?:\.9+)?|32767|32768|65535)")


def is_gap(value: object) -> bool:
    """Whether a cell says that nothing was read: it is empty, or holds "-", "н/д" or "#N/A"."""
    return _GAP.fullmatch(re.sub(r"[\W_]", "", spelling(value))) is not None


def refuse_unknown_mark(equipment: Equipment, fields: Document) -> None:
    """Raises EventError for a value such as -9999, unless `no_reading` settles what it means."""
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
