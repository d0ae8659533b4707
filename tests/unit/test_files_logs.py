"""Logs as people keep them, which must never be misread in silence."""

import json
import re
import zipfile
from datetime import timedelta

import pytest
from openpyxl import Workbook

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.equipment.bill_of_materials import read_bill
from cbm_adapters.files.events.event_file import Bad, EventFile
from cbm_adapters.settings import load_settings
from cbm_daemon.errors import CbmError
from cbm_daemon.events.mapping import Mapping
from tests.support import ROOT, modules, run_cbm, settings_of, subarrays

FAILURES = Mapping(defaults={"type": "failure"})
OLD_EXPORT = "\ufeffid,type,array,part,module,hours,by\r\n,replacement,tx,,,,Петренко\r\n"


@pytest.fixture
def read(tmp_path):
    """Each row's event, or its reason."""

    def rows(content, mapping=None, toml=None, name="log"):
        path = tmp_path / name
        if isinstance(content, Workbook):
            content.save(path)
        elif content is not None:
            path.write_bytes(content.encode())
        found = EventFile(Source(path, name), settings_of(toml or modules()), mapping)
        return [item.reason if isinstance(item, Bad) else item.event.as_json() for item in found]

    return rows


def workbook(*rows, merged=()):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return book


def rewrite(path, pattern, replacement):
    """Changes the XML of a workbook, to be as another program saves it."""
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name).decode() for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, text in members.items():
            new.writestr(name, re.sub(pattern, replacement, text))


@pytest.mark.parametrize(
    "table",
    [
        "type,module,hours\nreplacement,,5",
        "type,hours\nreplacement,5",
        "type,modul,hours\nreplacement,2,5",
        "type,module,hours,all\nreplacement,,5,no",
        "id,type,array,part,module,hours\n1,replacement,tx,module,,5\n",
        "id,type,array,part,module,all,hours\n1,replacement,tx,module,,,5\n",
    ],
)
def test_a_blank_position_does_not_mean_all(read, table):
    assert "names no position" in read(table)[0]


@pytest.mark.parametrize(
    "table",
    [
        "type,module,hours\nreplacement,All,5",
        "type;position;hours\nreplacement;усі;5",
        "type,module,hours,all\nreplacement,,5,yes",
    ],
)
def test_a_table_can_say_all(read, table):
    assert read(table) == [{"type": "replacement", "array": "tx", "hours": 5, "all": True}]


def test_an_export_of_the_first_release_keeps_its_meaning(read):
    expected = [{"type": "replacement", "array": "tx", "by": "Петренко"}]
    assert read(OLD_EXPORT) == expected
    book = workbook(*(line.split(",") for line in OLD_EXPORT[1:].split()))
    book.active.title = "events"
    assert read(book) == expected


def test_a_plain_json_replacement_keeps_its_meaning_beside_the_array_option(read):
    mapping = Mapping(defaults={"array": "tx"})
    plain = {"type": "replacement", "hours": 5}
    assert read(json.dumps(plain), mapping) == [plain | {"array": "tx"}]
    assert "names no position" in read(json.dumps(plain | {"position": None}), mapping)[0]


def test_merged_cells_are_read_as_they_look(read):
    book = workbook(
        ["Журнал відмов"],
        ["type", "subarray", "channel", "hours"],
        ["failure", 2, 3, 100],
        [None, None, 4, 200],
        ["replacement", None, None, 300],
        [None, None, None, None],
        merged=["A1:D1", "A3:A4", "B3:B6", "C4:C6", "A5:A6", "D5:D6"],
    )
    found = [(e["type"], e["position"], e["hours"]) for e in read(book, toml=subarrays())]
    assert found == [
        ("failure", [2, 3], 100),
        ("failure", [2, 4], 200),
        ("replacement", [2, 4], 300),
    ]


def test_a_formula_counts_only_with_its_value(read, tmp_path):
    book = workbook(["type", "module", "hours", "remark"], ["replacement", "=1+1", 5, "=A1"])
    assert "the formula '=1+1' under module was saved without its value" in read(book)[0]
    rewrite(tmp_path / "log", r"1\+1</f><v ?(/>|></v>)", "1+1</f><v>0</v>")  # as XlsxWriter does
    assert "without its value" in read(None)[0]
    rewrite(tmp_path / "log", "<v>0</v>", "<v>2</v>")
    assert read(None)[0]["position"] == [2]


@pytest.mark.parametrize(
    "label", ["Total", "TOTAL:", "Разом за рік", "Всього відмов: 3", "Итого", "Sum", "Jan total"]
)
def test_a_totals_row_is_no_event(read, label):
    table = f"time,module,hours\n05.01.2026,11,100\n{label},3,2900\n09.02.2026,12,900"
    assert [event["position"] for event in read(table, FAILURES)] == [[11], [12]]


def test_a_sum_formula_marks_totals_that_have_no_label(read):
    book = workbook(["module", "hours"], [11, 100], [12, 900], [2, "=SUM(B2:B3)"])
    assert [event["position"] for event in read(book, FAILURES)] == [[11], [12]]


@pytest.mark.parametrize("row", [",2,1000,", "3,2,1000,Total", ",2,999,Разом"])
def test_a_row_that_may_be_totals_is_refused(read, row):
    *_, last = read(f"id,module,hours,note\n1,11,100,\n2,12,900,\n{row}", FAILURES)
    assert "may be a row of totals" in last


def test_a_remark_is_not_taken_for_totals(read):
    table = "note,type,module,hours\nTotal failure,failure,1,5\ntotal,failure,2,6"
    assert [event["position"] for event in read(table)] == [[1], [2]]


def test_an_exported_event_is_not_taken_for_totals(read):
    [found] = read("id,type,array,part,module,all,hours\ntotal,failure,tx,module,3,,5")
    assert found["position"] == [3]


def test_a_command_says_which_rows_it_left_out_as_totals():
    cases = ROOT / "tests" / "cases"
    result = run_cbm("replay", cases / "totals.csv", "-c", cases / "flat.toml", "--type", "failure")
    assert "left out as totals: row 5" in result.stderr


def test_totals_are_no_component_of_a_module_but_a_sum_channel_is(tmp_path):
    path = tmp_path / "bill.csv"
    path.write_text("component,quantity,mttf_hours\nSum,1,1000 h\nmixer,2,5000\nTotal,3,6000\n")
    bill = read_bill(Source(path, "bill.csv"))
    assert [(c.name, c.life.mttf_hours) for c in bill.components] == [
        ("Sum", 1000),
        ("mixer", 5000),
    ]
    assert bill.notes == ["row 4 holds totals, and is left out"]


def test_a_signature_does_not_excuse_missing_hours(read):
    assert "hours is missing" in read("time,type,module,by\n05.01.2026,failure,11,crew")[0]


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("312:30", 312.5),
        ("1366:15:00", 1366.25),
        ("1400 h", 1400),
        ("1\xa0400,5 год.", 1400.5),
        (timedelta(hours=312, minutes=30), 312.5),
    ],
)
def test_hours_may_show_their_unit(read, cell, hours):
    book = workbook(["type", "module", "hours"], ["failure", 1, cell])
    assert read(book)[0]["hours"] == hours
    assert read(book, toml=modules(array='meter_unit = "minutes"'))[0]["hours"] == hours * 60


@pytest.mark.parametrize("cell", ["312:75", "90 min", "h", "1,400 h"])
def test_other_hours_are_refused(read, cell):
    assert read(f"type;module;hours\nfailure;1;{cell}")[0].startswith("column hours: ")


def test_a_table_may_hold_frames_and_a_snapshot_of_one_node(read):
    mapping = Mapping(
        states={"format": "hex", "field": "Mask", "bit_order": "msb_first", "failed": 1}
    )
    [frame] = read("hours;mask\n1,5;0040", mapping, modules(count=16))
    assert (frame["hours"], frame["failed"]) == (1.5, [{"part": "module", "position": [10]}])
    [node] = read("type,subarray,failed,hours\nsnapshot,2,[],5", toml=subarrays())
    assert (node["position"], "part" in node) == ([2], False)


@pytest.mark.parametrize(
    ("content", "what"),
    [
        ("<html><style>\n{\n</style><table><tr><td>type", "a web page"),
        ("\ufeff\n<TABLE border=1>", "a web page"),
        ('<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>', "Excel 2003 XML"),
        ("%PDF-1.7", "a PDF"),
    ],
)
def test_another_format_is_named_with_how_to_save_it(read, content, what):
    with pytest.raises(CbmError, match=rf"log.xls is .*{what}.*save .* as \.xlsx or CSV"):
        read(content, name="log.xls")


def test_an_opendocument_file_is_named(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "log.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", "")
    with pytest.raises(CbmError, match=r"OpenDocument file \(.ods\).*save it as .xlsx"):
        read(None, name="log.ods")


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("gamma = 0,9", "write 0.9, with a decimal point"),
        ("service = { unit_hours = 0,5 }", "write 0.5"),
        ('gamma = "0,9"', "with a decimal point"),
        ("lead_hours = 1\xa0000", "no spaces"),
        ("lead_hours = 1е3", "Cyrillic letter"),
        ("lead_hours = 72 год", "with no unit"),
        ("gаmma = 0.9", "mixes Cyrillic and Latin letters"),
        ("gamma = 90%", "0.9 for 90%"),
        ("[parts.модуль]", 'in quotation marks: "модуль"'),
        ("display_name = Решітка", "put text in quotation marks"),
        ("display_name = «Решітка»", "plain quotation marks"),
        ("№ примітка", "a comment begins with #"),
        ("commissioned_time = 01.05.2019", "2019-05-01T00:00:00"),
        ('"gаmmа" = 0.9', "did you mean 'gamma'? Some letters look alike"),
        ('clock = "Calendar"', "did you mean 'calendar'?"),
        ('former_names = ["a\xa0b"]', "no-break space"),
    ],
)
def test_what_a_ukrainian_keyboard_types_in_the_configuration_gets_a_hint(tmp_path, line, hint):
    (tmp_path / "cbm.toml").write_text(modules(array=line), "utf-8")
    with pytest.raises(CbmError, match=re.escape(hint)):
        load_settings(tmp_path / "cbm.toml")


def test_a_no_break_space_is_a_space_except_inside_text(tmp_path):
    lines = '\xa0gamma\xa0=\u202f0.8\xa0# it\'s\ndisplay_name = "a\xa0b"'
    (tmp_path / "cbm.toml").write_text(modules(array=lines), "utf-8")
    array = load_settings(tmp_path / "cbm.toml").arrays["tx"]
    assert (array.gamma, array.display_name) == (0.8, "a\xa0b")


def test_a_hint_does_not_repeat_a_password(tmp_path):
    (tmp_path / "cbm.toml").write_text("[mqtt]\npassword = 4711,0815", "utf-8")
    with pytest.raises(CbmError, match="quotation marks") as error:
        load_settings(tmp_path / "cbm.toml")
    assert "4711," not in str(error.value) and "4711." not in str(error.value)
