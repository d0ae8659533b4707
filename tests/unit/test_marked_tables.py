"""Tables as people mark them up: struck text, hidden sheets, ditto marks, lists, units and gaps."""

import json
import re
import zipfile
from pathlib import Path

import pytest
from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.equipment.bill_of_materials import read_bill
from cbm_adapters.files.events.event_file import Bad, EventFile
from cbm_daemon.events.times import as_written
from tests.journals import CONFIG
from tests.support import event, modules, new_post, run_cbm, send, settings_of

HEADER = "Дата;Напрацювання;Позиція;Усунено;Зав. №;Примітка"
FIRST = "14.01.2026;312;12/7;20.01.2026;SN1;шум"
READINGS = "type;parameter;hours;subarray;channel;value"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cbm.toml").write_text(CONFIG)


def workbook(sheets, hidden=()):
    """A cell that begins with ~ is struck through, and in ~old~new only the old text is."""
    book = Workbook()
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row, line in enumerate(lines, start=1):
            for column, text in enumerate(line.split(";"), start=1):
                cell = sheet.cell(row, column)
                match text.split("~"):
                    case ["", old, new]:
                        cell.value = CellRichText(TextBlock(InlineFont(strike=True), old), new)
                    case ["", old]:
                        cell.value, cell.font = old, Font(strike=True)
                    case _:
                        cell.value = text or None
    book.save("table.xlsx")
    return Path("table.xlsx")


def read_file(path, config=CONFIG, mapping=None):
    """The events, with the reason in place of each bad row."""
    settings = settings_of(config)
    file = EventFile(Source(path, path.name), settings, settings.mappings.get(mapping))
    return [item.reason if isinstance(item, Bad) else item.event.as_json() for item in file]


def read(*lines, config=CONFIG):
    mapping = "journal" if lines[0].startswith("Дата") else None
    return read_file(workbook({"log": lines}), config, mapping)


def brief(events):
    def line(found):
        place = "/".join(map(str, found["position"]))
        return f"{found['type'][0]} {place} {found.get('serial', '')}".strip()

    return [found if isinstance(found, str) else line(found) for found in events]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("~03.02.2026;~790;~3/14;;;помилковий запис", []),
        ("03.02.2026;790;3/14;~05.02.2026;~SN2;", ["f 3/14"]),
        ("03.02.2026;790;3/14;~05.02.2026;SN2;", ["f 3/14"]),
        ("03.02.2026;790;3/14;05.02.2026;~SN2~ SN3;~шум", ["f 3/14", "r 3/14 SN3"]),
        ("03.02.2026;790;~3/14~ 3/4;;;", ["f 3/4"]),
    ],
)
def test_struck_text_is_not_read(row, expected):
    assert brief(read(HEADER, row)) == expected


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ((HEADER, "03.02.2026;790;~3/14;;;"), "column позиція: it is struck through"),
        (("type;hours;subarray;channel", "failure;5;3;~14"), "column channel: it is struck"),
        (
            ("hours;position;replaced_time;replaced_hours", "5;3/14;~05.02.2026;9"),
            "column replaced_time: only a part of the repair",
        ),
        ((HEADER, "-//-;790;3/14;;;"), "column дата: the ditto mark has no value above"),
        ((HEADER, "03.02.2026;790;3/5-8;04.02.2026;SN1;"), "column зав. №: the row has 4"),
        ((HEADER, "03.02.2026;790;3/15-17;;;"), "position [3, 17] is not a place"),
        (("type;hours;time;position", "failure;5;03/02/2026;1/1"), "column time: the table does"),
        ((READINGS, "measurement;power;9;1;1;-9999"), "value -9999 looks like a meter's mark"),
    ],
)
def test_what_a_person_could_not_be_sure_of_is_asked(lines, reason):
    [found] = read(*lines)
    assert found.startswith(reason)


def test_a_correction_within_a_cell_is_read_from_excels_table_of_shared_texts():
    path = workbook({"log": [HEADER, "03.02.2026;790;~3/14~3/4;;;"]})
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    texts = []

    def shared(cell):
        texts.append(f"<si>{cell[1]}</si>")
        return f't="s"><v>{len(texts) - 1}</v>'

    sheet = "xl/worksheets/sheet2.xml"
    parts[sheet] = re.sub('t="inlineStr"><is>(.*?)</is>', shared, parts[sheet])
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    parts["xl/sharedStrings.xml"] = f'<sst xmlns="{space}">{"".join(texts)}</sst>'
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    entry = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", entry)
    with zipfile.ZipFile(path, "w") as book:
        for name, content in parts.items():
            book.writestr(name, content)
    assert len(texts) == 9
    assert brief(read_file(path, mapping="journal")) == ["f 3/4"]


def test_a_hidden_sheet_is_read_unless_it_is_a_copy_and_both_are_said():
    last = "19.03.2026;1845;12/10;;;"
    sheets = {
        "old": [HEADER, FIRST],
        "now": [HEADER, last, "~20.03.2026;~1860;~1/1;;;"],
        "draft": [HEADER, last, "20.03.2026;1860;1/1;;;"],
    }
    path = workbook(sheets, hidden=("old", "draft"))
    assert brief(read_file(path, mapping="journal")) == ["f 12/7", "r 12/7 SN1", "f 12/10"]
    notes = run_cbm("replay", path, "--mapping", "journal").stderr
    assert "the hidden sheet 'old' is read too" in notes
    assert "the hidden sheet 'draft' is left out" in notes
    assert "struck through: sheet 'now', row 3" in notes


def test_a_table_of_components_leaves_out_what_is_struck_or_hidden():
    header = "component;quantity;mttf_hours"
    sheets = {
        "now": [header, ";шт.;год", "amplifier;2;900", 'filter;";700', "~fan;~1;~50"],
        "old": [header, "valve;1;10"],
    }
    bill = read_bill(Source(workbook(sheets, hidden=["old"]), "table.xlsx"))
    assert [(c.name, c.quantity) for c in bill.components] == [("amplifier", 2), ("filter", 2)]
    assert len(bill.notes) == 2


@pytest.mark.parametrize("mark", ['"', "-//-", '—"—', "-«-", "〃", "те ж", "Те саме", "ditto"])
def test_a_ditto_mark_repeats_the_cell_above_past_a_heading(mark):
    rows = [f"{mark};{mark};12/{n};{mark};SN{n};{mark}" for n in (8, 9)]
    spelt = [f"14.01.2026;312;12/{n};20.01.2026;SN{n};шум" for n in (8, 9)]
    assert read(HEADER, FIRST, rows[0], "Друга зміна", rows[1]) == read(HEADER, FIRST, *spelt)


def test_a_ditto_mark_under_a_struck_row_repeats_that_row():
    found = read(HEADER, "13.01.2026;290;1/1;;;", "~14.01.2026;~312;~1/2;;;", '";";1/3;;;')
    assert [(each["hours"], each["position"]) for each in found] == [(290, [1, 1]), (312, [1, 3])]


def test_an_export_has_no_ditto_marks():
    Path("in.jsonl").write_text(
        "\n".join(json.dumps(event("failure", 5, 1, n, note=t)) for n, t in ((1, "a"), (2, "same")))
    )
    run_cbm("import", "in.jsonl")
    run_cbm("export", "out.csv")
    assert [found["note"] for found in read_file(Path("out.csv"))] == ["a", "same"]


@pytest.mark.parametrize(
    "cell",
    ["3/5-7", "3/5 – 3/7", "3/5..7", "3/5, 6, 7", "3/5,3/6,3/7", "3/5\n3/6-7", "3/5-6 та 3/7"],
)
def test_a_list_of_positions_gives_an_event_for_each(cell):
    found = read(HEADER, f"03.02.2026;790;{cell};05.02.2026;A, B, C;")
    assert brief(found) == ["f 3/5", "f 3/6", "f 3/7", "r 3/5 A", "r 3/6 B", "r 3/7 C"]


def test_a_levels_own_column_and_a_flat_array_take_lists_of_plain_numbers():
    assert brief(read("type;hours;subarray;channel", "failure;5;3;5-6, 9")) == [
        "f 3/5",
        "f 3/6",
        "f 3/9",
    ]
    assert brief(read("type;hours;position", "failure;5;5, 7-8", config=modules())) == [
        "f 5",
        "f 7",
        "f 8",
    ]
    assert brief(read("type;hours;position", "failure;5;5, 7")) == ["f 5/7"]


@pytest.mark.parametrize("cell", ["12-14", "3/8-5", "3, 5, 7", "3/5-4/2"])
def test_what_may_be_no_list_is_refused(cell):
    [reason] = read(HEADER, f"03.02.2026;790;{cell};;;")
    assert isinstance(reason, str)


@pytest.mark.parametrize(("unit", "hours"), [("год", 90), ("(h)", 90), ("хв", 1.5)])
def test_a_row_of_units_is_read_as_the_units(unit, hours):
    lines = "type;time;hours;subarray;channel", f"-;дд.мм.рррр;{unit};№;№", "1;2;3;4;5"
    [found] = read(*lines, "failure;14.01.2026;90;12;7")
    assert found["hours"] == hours


@pytest.mark.parametrize(
    "dates", ["14/01/2026 03/02/2026", "1/14/26 2/3/26", "14-01-2026 3-2-2026"]
)
def test_the_dates_of_a_plain_table_are_read(dates):
    found = read("type;hours;position;time", *(f"failure;5;1/1;{date}" for date in dates.split()))
    days = [as_written(each["time"]).date().isoformat() for each in found]
    assert days == ["2026-01-14", "2026-02-03"]


def test_a_row_of_dashes_is_no_record():
    assert read(HEADER, ";-;-;;;", FIRST, "———;———;———") == read(HEADER, FIRST)


def test_a_time_that_cannot_be_read_is_named():
    Path("log.csv").write_text("type;hours;position;time\nfailure;5;1/1;31.02.2026")
    assert "is not a date such as 15.01.2026: row 2" in run_cbm("import", "log.csv").stderr


def test_gaps_in_a_calibration_are_no_readings_but_zero_is_one():
    values = ["", "—", "н/д", "#N/A", "~11", "0"]
    rows = (f"measurement;power;9;1;{n};{value}" for n, value in enumerate(values, start=1))
    assert [found["value"] for found in read(READINGS, *rows)] == [0]


@pytest.mark.parametrize(("marks", "lost"), [("[-9999]", 1), ("[]", 3)])
def test_no_reading_applies_to_every_form_of_measurement_and_to_stored_events(marks, lost):
    post = new_post(CONFIG)
    for hours in (10, 700, 1400):
        send(
            post,
            event("measurement", hours, 1, 1, parameter="power", value=-9999),
            event("measurement", hours, 2, parameter="power", values=[-9999, 5, *[10] * 14]),
        )
    config = CONFIG.replace("upper_limit = 12.0", f"upper_limit = 12.0\nno_reading = {marks}")
    found = new_post(config, post.store).status.assessments["tx"]
    assert found["parts"]["channel"]["out_of_limits"] == lost
