"""The usual words for a journal's columns and values, in Ukrainian, Russian and English."""

import re


def _words(pattern: str) -> re.Pattern[str]:
    """Compiles alternatives that match at the start of a word: "дат" finds "Дата" and "дати"."""
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})", re.IGNORECASE)


DATE = _words(r"дат|число|коли|date|day|when|timestamp")
TIME = _words(r"час\b|время|time|год\.?,? хв")
FOUND = _words(r"виявл|виникн|відмов|обнаруж|отказ|found|detect|fail|report|occur|open|down")
REPAIRED = _words(
    r"усун|віднов|замін|ремонт|устран|восстан|замен|repair|fix|restor|replac|resolv|clos|clear"
    r"|rectif|correct|swap|back in"
)
HOURS = _words(r"напрац|нароб|лічильн|мотогод|годин|hours|hrs|meter|run ?time|operating")
LENGTH = _words(r"тривал|простою|витрач|трудо|на усун|duration|down ?time|labou?r|spent|to repair")
POSITION = _words(r"позиц|познач|обознач|місце|адрес|position|location|label|design|slot|place|ref")
SERIAL = _words(r"зав\b|заводськ|заводск|серійн|серийн|serial|s/?n\b")
NEW = _words(r"встанов|установ|нов|new|install|fitted|in\b")
OLD = _words(r"знят|снят|демонт|несправн|стар|remov|old|fail|fault|out\b")
NOTE = _words(
    r"характер|опис|ознак|прояв|приміт|примеч|причин|несправн|note|descr|remark|comment|symptom"
    r"|fault|cause|details"
)
EVENT = _words(r"поді|событ|операц|дія\b|запис|event|action|entry|type$")
PART = _words(r"елемент|элемент|виріб|наймен|тип\b|вузол|блок|part|component|item|equipment|type")
ARRAY = _words(r"решітк|решетк|антен|array|antenna|face")
UNIT = _words(r"блок|unit")
OUTER_LEVEL = _words(r"підреш|подреш|секці|панел|шаф|sub-?array|section|panel|cabinet|rack|row|ряд")
INNER_LEVEL = _words(r"канал|ппм|модул|випромін|channel|module|trm|t/r|element")
SUPPLY = _words(r"живл|питан|бж|бп\b|psu|power|supply")

COLUMN_WORDS = (
    *(DATE, TIME, FOUND, REPAIRED, HOURS, POSITION, SERIAL, NOTE),
    *(EVENT, PART, ARRAY, UNIT, OUTER_LEVEL, INNER_LEVEL),
)
EVENT_TYPES = {
    "replacement": _words(r"замін|замен|replac|swap"),
    "recovery": _words(r"самовіднов|віднов|восстан|recover"),
    "failure": _words(r"відмов|несправн|отказ|fail|fault"),
}
