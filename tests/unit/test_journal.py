"""A failure journal as a post keeps it, its labels and serial numbers, and the proposed mapping."""

import json
from datetime import date, datetime, time
from pathlib import Path

import pytest
from openpyxl import Workbook

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.events.event_file import Bad, EventFile
from cbm_adapters.settings import load_settings
from cbm_daemon.errors import CbmError, EventError
from cbm_daemon.events.mapping import Mapping
from cbm_daemon.events.mapping.messages import translated
from cbm_daemon.events.parsing import parse_event, parse_stored
from cbm_daemon.events.serials import serial_key
from cbm_daemon.events.times import unix_seconds
from tests import journals
from tests.support import modules, run_cbm, subarrays

CALENDAR = 'clock = "calendar"\ncommissioned_time = 2020-01-01T00:00:00\n'
NOW = datetime(2026, 6, 1).timestamp()


def configure(keys=CALENDAR, labels='"labels.csv"'):
    array = subarrays(4, 16, (1, 3), array=f"{keys}\npositions_file = {labels}")
    Path("cbm.toml").write_text(f'[post]\ntime_zone = "Europe/Kyiv"\n{array}', "utf-8")
    return load_settings(Path("cbm.toml"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outer = "".join(f"{number};;ПР{number:02}\n" for number in range(1, 5))
    Path("labels.csv").write_bytes((journals.labels_csv(4, 16) + outer).encode("cp1251"))


def save(content):
    if isinstance(content, list):
        content, rows = Workbook(), content
        for row in rows:
            content.active.append(row)
    if isinstance(content, Workbook):
        content.save("log")
    else:
        Path("log").write_text(content, "utf-8")


def read(content, keys=CALENDAR, **mapping):
    """Each event as its type, position, and local time or hours; or the reason of a bad row."""
    save(content)
    settings = configure(keys)

    def short(item):
        if isinstance(item, Bad):
            return f"{item.place}: {item.reason}"
        fields, zone = item.event.as_json(), settings.time_zone
        when = fields.get("hours") or datetime.fromtimestamp(
            unix_seconds(fields["time"], zone), zone
        )
        shown = when if "hours" in fields else f"{when:%y-%m-%d %H:%M}{' again' * when.fold}"
        return fields["type"], *fields["position"], shown

    return [*map(short, EventFile(Source(Path("log"), "log"), settings, Mapping(**mapping), NOW))]


def test_a_rows_repair_takes_its_place_among_the_later_failures():
    table = "time;position;replaced_time\n1.2.25;1/7;1.4.25\n1.3.25;ПР01-ППМ08;—\n1.5.25;1/9;ні"
    assert read(table) == [
        ("failure", 1, 7, "25-02-01 00:00"),
        ("failure", 1, 8, "25-03-01 00:00"),
        ("replacement", 1, 7, "25-04-01 00:00"),
        ("failure", 1, 9, "25-05-01 00:00"),
    ]


def test_a_repair_counts_at_its_own_hours_or_else_at_the_last_reading_before_it():
    configure("")
    save(
        "time;hours;position;replaced_time;replaced_hours\n"
        "1.2.25;100;1/7;1.4.25;\n1.3.25;600;1/8;2.3.25;620,5\n2.4.25;1300;1/9;;"
    )
    assert run_cbm("import", "log").exit_code == 0
    events = [json.loads(line) for line in run_cbm("export").stdout.splitlines()]
    found = [(event["type"][0], event.get("counted_hours", event.get("hours"))) for event in events]
    assert found == [("f", 100), ("f", 600), ("r", 620.5), ("r", 620.5), ("f", 1300)]
    status = json.loads(run_cbm("status", "--json").stdout)
    assert (status["parts"]["channel"]["failed"], status["doubts"]) == (1, [])
    run_cbm("export", "again.csv")
    assert "0 new, 5 duplicate, 0 bad" in run_cbm("import", "again.csv").stdout


@pytest.mark.parametrize("newest_first", [False, True])
def test_dates_without_a_time_follow_the_order_of_the_rows(newest_first):
    rows = [
        *("9.1.26;failure;1/3", "14.1.26;replacement;1/3", "14.1.26 15:00;failure;1/3"),
        *("15.1.26 9:30;failure;1/4", "15.1.26;replacement;1/4", "15.1.26;failure;1/4"),
    ]
    step = -1 if newest_first else 1
    found = read("\n".join(["time;type;position", *rows[::step]]))[::step]
    times = ["09 00:00", "14 00:00", "14 15:00", "15 09:30", "15 09:30", "15 09:31"]
    assert [when[6:] for *_, when in found] == times


def test_in_the_repeated_hour_the_order_of_the_rows_decides():
    rows = [
        f"26.10.2025 {at};failure;2/{n}" for n, at in enumerate(["3:20", "3:40", "3:10", "3:50"], 3)
    ]
    found = read("\n".join(["time;type;position", *rows]))
    assert [when[9:] for *_, when in found] == ["03:20", "03:40", "03:10 again", "03:50 again"]


@pytest.mark.parametrize(
    ("day", "clock", "expected"),
    [
        *(("15.01.2026 р.", clock, "14:30") for clock in ("14.30", "14-30", "14,3", "1430", 14.3)),
        *(
            (day, time(14, 30), "14:30")
            for day in (date(2026, 1, 15), datetime(2026, 1, 15), 46037)
        ),
        ("15 січня 2026 року", "14 год 30 хв", "14:30"),
        ("15-Jan-2026", "2:30 PM", "14:30"),
        ("2026-01-15", 0.604166667, "14:30"),
        ("14.01.2026р", "24:00", "00:00"),
        ("15.01.2026", "—", "00:00"),
        ("15.01.2026 р. о 9.05", None, "09:05"),
    ],
)
def test_a_date_and_a_time_are_read_as_people_write_them(day, clock, expected):
    rows = [["Date", "Time", "type", "position"], [day, clock, "failure", "1/7"]]
    assert read(rows, fields={"time": ["Date", "Time"]})[0][-1] == f"26-01-15 {expected}"


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("15.04.2029;;1/7;", "time '2029-04-15' is in the future; today is 2026-0"),
        ("15.04.2025;;1/7;15.04.2052", "time '2052-04-15' is in the future"),
        ("15.04.2025;;1/7;14.04.2025", "the repair is earlier than the failure"),
        ("15.04.2025;;1/7;навесні", "replaced_time 'навесні' is not a date"),
        ("15.04.2025;25.70;1/7;", "is not a date and a time of day"),
        (";14:30;1/7;", "date is missing"),
        ("15.04.2025;;ПР01-ППМ77;", "'ПР01-ППМ77' is neither numbers nor a known label"),
    ],
)
def test_a_bad_row_gives_no_event_at_all(row, reason):
    [found] = read(f"date;at;position;replaced_time\n{row}", fields={"time": ["date", "at"]})
    assert found.startswith("row 2: ") and reason in found


@pytest.mark.parametrize(
    ("other", "first"),
    [("13/4/2025", "25-04-03 09:30"), ("4/13/2025", "25-03-04 09:30"), ("5/4/2025", "is the day")],
)
def test_the_rest_of_the_table_tells_the_day_from_the_month(other, first):
    found = read(f"time;type;position\n03/04/2025 9:30;failure;1/7\n{other};failure;1/8")
    assert first in str(found[0])


def test_a_printed_form_saved_as_csv_reads_like_the_workbook():
    header = "№;Виявлено;;Позиція;Усунено;\n;дата;час;;дата;час\n1;2;3;4;5;6\n"
    table = (
        f"Журнал;;;;;\n{header}Березень 2025;;;;;\n1;4.3.25;9.30;ПР01-ППМ07;5.3.25;16.00\n"
        f"{header}2;;;;;\n;Начальник РЛС;;;;"
    )
    fields = {
        "time": ["Виявлено дата", "Виявлено час"],
        "replaced_time": ["Усунено дата", "Усунено час"],
        "position": "Позиція",
    }
    assert read(table, fields=fields) == [
        ("failure", 1, 7, "25-03-04 09:30"),
        ("replacement", 1, 7, "25-03-05 16:00"),
    ]


def test_a_short_record_is_not_taken_for_the_columns_numbers():
    found = read("subarray,channel,hours\n1,2,3\n2,2,9", "", defaults={"type": "failure"})
    assert found == [("failure", 1, 2, 3), ("failure", 2, 2, 9)]


def test_a_misspelt_repair_column_is_an_error_since_every_unit_would_stay_down():
    with pytest.raises(CbmError, match="no column 'усунуто' for replaced_time; did you mean"):
        read("time;position;Усунено\n1.2.25;1/7;2.2.25", fields={"replaced_time": "Усунуто"})


def test_a_sheet_of_another_kind_is_left_out_but_one_with_a_slip_in_its_header_is_not():
    book = Workbook()
    sheets = {"2024": "time,type,position", "2025": "time,type,position", "ЗІП": "position,ціна"}
    for name, header in sheets.items():
        sheet = book.create_sheet(name)
        sheet.append(header.split(","))
        sheet.append(["soon" if name == "2025" else "1.1.24", "failure", "1/7"])
    save(book)
    configure()
    errors = run_cbm("import", "log").stderr
    assert "the sheet 'ЗІП' is left out, as it has no column 'time'" in errors
    assert "log, sheet '2025', row 2: time 'soon' is not" in errors
    book["2025"]["A1"] = "tiem"
    with pytest.raises(CbmError, match="the sheet '2025' has no column 'time'"):
        read(book)


def test_a_journal_that_has_been_filled_in_and_renumbered_adds_only_the_news():
    configure()
    counts = []
    for rows in ("1;1.2.25;1/7;;", "1;1.1.25;1/5;;\n2;1.2.25;1/7;3.2.25;Петренко"):
        save(f"№;time;position;replaced_time;підпис\n{rows}")
        report = json.loads(run_cbm("import", "log", "--json").stdout)
        counts.append((report["new"], report["duplicate"]))
    assert counts == [(1, 0), (2, 1)]


def test_failures_that_watched_from_hours_sets_aside_are_counted_out_loud():
    configure(f"{CALENDAR}watched_from_hours = 45000")
    save("time;type;position\n1.1.21;failure;1/7\n1.1.22;failure;1/8\n1.1.26;failure;1/9")
    for command in ("import", "replay"):
        said = run_cbm(command, "log").stderr
        assert "sets aside 2 of these failures" in said and "lower it to 8784" in said


JOURNALS = {
    "english": "No.,Date found,Time,Location,Symptom,Date repaired,Downtime hours,S/N removed,"
    "S/N fitted\n1,2025-03-04,09:30,пp01-ппм07,no power,2025-04-01,672,41234,0004217",
    "twice": "Дата;Час;№ підрешітки;№ ППМ;Зав. №;Дата;Зав. № нового\n"
    "04.03.2025;9.30;1;7;41234;01.04.2025;0004217",
    "two rows": "Відмова;;Місце;Відновлення;;\nчисло;час;;число;заводський номер;\n"
    ";;;;;\n04.03.2025;9:30;ПР01 - ППМ07;01.04.2025;0004217;\n",
    "a level too": "Дата і час відмови;Підрешітка;Модуль;Замінено;Новий S/N\n"
    "04.03.2025 9:30;1;ПР01-ППМ07;01.04.2025;0004217",
    "a row each": "Коли;Подія;Елемент;Підрешітка;Канал;Серійний номер\n"
    "04.03.2025 9:30;Відмова;ППМ;1;7;\n01.04.2025;Заміна ППМ;ППМ;1;7;0004217",
    "form": journals.workbook(
        [journals.Line(datetime(2025, 3, 4, 9, 30), (1, 7), datetime(2025, 4, 1))]
    ),
}


@pytest.mark.parametrize("name", JOURNALS)
def test_the_proposed_mapping_can_be_pasted_and_reads_the_journal(name):
    settings = configure()
    save(JOURNALS[name])
    assert "--dry-run proposes a mapping" in run_cbm("import", "log").stderr
    shown = run_cbm("import", "log", "--dry-run").stdout
    [proposed] = json.loads(run_cbm("import", "log", "--dry-run", "--json").stdout)["files"]
    assert proposed["proposed_mapping"] in shown and '"position":[1,7]' in shown
    with Path("cbm.toml").open("a", encoding="utf-8") as config:
        config.write(proposed["proposed_mapping"])
    assert run_cbm("import", "log", "--mapping", "journal").exit_code == 0
    events = [json.loads(line) for line in run_cbm("export").stdout.splitlines()]
    times = [unix_seconds(at, settings.time_zone) for at in ("4.3.25 9:30", "1.4.25")]
    assert [unix_seconds(event["time"], settings.time_zone) for event in events] == times
    assert [(e["type"], e["part"], e["position"], e.get("serial")) for e in events] == [
        ("failure", "channel", [1, 7], None),
        ("replacement", "channel", [1, 7], "0004001" if name == "form" else "0004217"),
    ]


def test_a_dry_run_of_a_table_that_is_no_journal_says_so():
    configure()
    save("qq;zz\n1;2")
    assert "has no header row" in run_cbm("import", "log", "--dry-run").stderr


def test_a_table_in_our_own_names_is_shown_and_needs_no_mapping():
    configure()
    save("time,type,subarray,channel,note\n1.1.25,failure,1,7,smoke")
    result = run_cbm("import", "log", "--dry-run")
    assert (result.exit_code, "mapping" in result.stdout) == (0, False)
    assert "row 2:  1.1.25 | failure | 1 | 7 | smoke\n  event: {" in result.stdout


@pytest.mark.parametrize(
    ("fields", "unit"),
    [
        ({"position": "пp01 – ппm02"}, ("channel", [1, 2])),  # and not the second supply
        ({"position": "ПР03"}, ("subarray_module", [3])),
        ({"position": "ПР03/7"}, ("channel", [3, 7])),
        ({"position": ["ПР03", 2], "part": "power_supply"}, ("power_supply", [3, 2])),
    ],
)
def test_a_label_stands_for_a_position(fields, unit):
    settings = configure("")
    found = parse_event(settings, {"type": "failure", "hours": 1} | fields).as_json()
    assert (found["part"], found["position"]) == unit
    for kind, name in (("replacement", "units"), ("snapshot", "failed")):
        [listed] = parse_event(settings, {"type": kind, "hours": 1, name: [fields]}).as_json()[name]
        assert (listed["part"], listed["position"]) == unit


def test_labels_stand_in_the_levels_columns_and_in_topics():
    table = "type;hours;position;subarray;channel;unit\nfailure;1;;ПР02;2;\nfailure;2;ПР04;;;2"
    assert read(table, "") == [("failure", 2, 2, 1), ("failure", 4, 2, 2)]
    states = {"format": "single", "failed": 1}
    mapping = Mapping(topic="{subarray}/{channel}", first_index=0, states=states)
    assert translated(configure(), mapping, 1, "ПР02/6")["position"] == [2, 7]


def test_the_table_of_positions_may_name_its_encoding():
    Path("labels.csv").write_bytes(journals.labels_csv(4, 16).encode("koi8_u"))
    layout = configure(labels='{ file = "labels.csv", encoding = "koi8-u" }').arrays["tx"].layout
    assert layout.label([1, 1]) == "ПР01-ППМ01"
    with pytest.raises(CbmError, match="unknown key 'encodng'; did you mean 'encoding'"):
        configure(labels='{ file = "labels.csv", encodng = "koi8-u" }')


@pytest.mark.parametrize(
    "serial", ["б/н", "Б\\Н", "б.н.", "-", "немає", "N/A", "0000", "1,23457E+11"]
)
def test_what_stands_in_for_a_serial_number_is_none_in_stored_events_too(serial):
    fields = {"type": "replacement", "position": [1, 7], "serial": serial}
    stored = parse_stored(configure(), "tx", json.dumps(fields))
    assert [new.spare.serial for new in stored.new_units] == [None]


def test_a_rounded_serial_number_is_refused_unless_an_export_has_it():
    fields = {"type": "replacement", "hours": 5, "position": [1, 7], "serial": "1,23457E+11"}
    with pytest.raises(EventError, match="format the column as text"):
        parse_event(configure(""), fields)
    assert "rounded" in read(json.dumps(fields | {"array": "tx"}), "")[0]
    assert read(json.dumps(fields | {"array": "tx"}, sort_keys=True), "") == [
        ("replacement", 1, 7, 5)
    ]


def test_a_serial_number_is_the_same_however_it_was_typed_or_scanned():
    assert len({serial_key(text) for text in ("АВС-1042", "abc–1042", "]C1ABC-1042")}) == 1
    assert serial_key("0004217") != serial_key("4217")


def test_a_cell_that_shows_leading_zeros_is_that_text():
    book = Workbook()
    book.active.append(["type", "hours", "subarray", "channel", "serial"])
    book.active.append(["replacement", 5, 1, 7, 4217])
    book.active["D2"].number_format, book.active["E2"].number_format = "00", "0000000"
    save(book)
    [item] = EventFile(Source(Path("log"), "log"), configure(""))
    assert (item.event.as_json()["position"], item.event.as_json()["serial"]) == ([1, 7], "0004217")


@pytest.mark.parametrize(
    "value", ['""', '" "', '"a' + " " * 100 + '"', '{ uk = "" }', '{ ua = "ППМ" }', "5"]
)
def test_a_bad_display_name_is_explained_in_one_plain_line(value):
    Path("cbm.toml").write_text(modules(array=f"display_name = {value}"), "utf-8")
    with pytest.raises(CbmError, match=r"^[^\n]*tx.display_name: give text of 1 to 100[^\n]*$"):
        load_settings(Path("cbm.toml"))
