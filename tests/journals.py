"""A post's paper journal, typed into a workbook: a title sheet, and a sheet for each year."""

import random
from datetime import datetime, timedelta
from typing import NamedTuple

from openpyxl import Workbook

UPPER = ["№ з/п", "Виявлено", None, "Позиційне позначення", "Характер несправності", "Усунено"]
LOWER = [None, "дата", "час", None, None, "дата", "зав. № встановленого"]
MERGED = ("A3:A4", "B3:C3", "D3:D4", "E3:E4", "F3:G3")

CONFIG = """
[post]
name = "north"
language = "en"
time_zone = "Europe/Kyiv"
silence_minutes = 0
[parts.channel]
mttf_hours = 100000
[parts.channel.parameters.power]
nominal = 10.0
lower_limit = 8.0
upper_limit = 12.0
[arrays.tx]
strategies = ["risk"]
lead_hours = 168
[[arrays.tx.levels]]
name = "subarray"
count = 16
tolerate = 2
parts = {}
[[arrays.tx.levels]]
name = "channel"
count = 16
tolerate = 4
parts = { channel = 1 }
[mappings.journal]
defaults = { type = "failure" }
[mappings.journal.fields]
time = "Дата"
hours = "Напрацювання"
position = "Позиція"
replaced_time = "Усунено"
serial = "Зав. №"
note = "Примітка"
"""
"""A small array, and the mapping of a journal with one header row."""


class Line(NamedTuple):
    found: datetime
    position: tuple
    repaired: datetime | None


def label(subarray, channel):
    return f"ПР{subarray:02}-ППМ{channel:02}"


def labels_csv(subarrays, channels):
    nodes = [(s, c) for s in range(1, subarrays + 1) for c in range(1, channels + 1)]
    return "subarray;channel;label\n" + "".join(f"{s};{c};{label(s, c)}\n" for s, c in nodes)


def history(start, end, *, shape=(100, 64), mttf_hours=200_000, visit_days=91, seed=1):
    """Units fail at a steady rate, and each visit replaces all that are down."""
    chance, lines, now, down = random.Random(seed), [], start, {}
    period = timedelta(days=visit_days)
    while (
        now := now + timedelta(hours=chance.expovariate(shape[0] * shape[1] / mttf_hours))
    ) < end:
        position = chance.randint(1, shape[0]), chance.randint(1, shape[1])
        if down.get(position, start) + timedelta(days=1) < now:
            days = (now.date() - start.date()).days
            visit = down[position] = start + period * -(-days // visit_days)
            found = now.replace(second=0, microsecond=0)
            lines.append(Line(found, position, visit if visit < end else None))
    return lines


def workbook(lines):
    book, sheets = Workbook(), {}
    book.active.append(["ЖУРНАЛ обліку відмов"])
    for number, line in enumerate(lines, start=1):
        if (year := line.found.year) not in sheets:
            sheet = sheets[year] = book.create_sheet(str(year))
            for row in ([f"Відмови за {year} рік"], [], UPPER, LOWER, range(1, 8)):
                sheet.append(row)
            for cells in MERGED:
                sheet.merge_cells(cells)
        repair = [line.repaired.date(), f"{4000 + number:07}"] if line.repaired else []
        when = [line.found.date(), line.found.time()]
        sheets[year].append([number, *when, label(*line.position), "немає потужності", *repair])
    return book
