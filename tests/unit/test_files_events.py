import json
from datetime import datetime

import pytest
from openpyxl import Workbook

from cbm_adapters.files.bytes.source import Source
from cbm_adapters.files.events.event_file import Bad, EventFile
from cbm_daemon.errors import CbmError
from cbm_daemon.events.parsing import parse_event
from tests.support import event, modules, settings_of, subarrays

DRIFTING = "parameters.gain = { nominal = 0, lower_limit = -3 }"
TWO_ARRAYS = subarrays(count=4, channels=3, tolerate=(1, 1), part=DRIFTING) + modules(name="rx")
HEADER = "type,array,part,subarray,channel,module,unit,hours"
FIRST, SECOND = (json.dumps(event("failure", hours, 7, array="rx")) for hours in (1, 2))


@pytest.fixture
def read(tmp_path):
    def items(content, name="log", toml=TWO_ARRAYS):
        if content is not None:
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        found = EventFile(Source(tmp_path / name, name), settings_of(toml))
        return [
            f"{i.place}: {i.reason}" if isinstance(i, Bad) else i.event.as_json() for i in found
        ]

    return items


def test_an_event_has_one_identity_in_every_format(read, tmp_path):
    sent = event("failure", 1200.5, 2, 3, id=17, time="2026-05-12T08:30:00", note="дим", batch="5")
    names = ["ID", "Type", "Subarray", "Channel", "Hours", "Time", "Note", "Batch"]
    book = Workbook()
    book.active.append(names)
    book.active.append([17.0, "Failure", 2.0, 3, 1200.5, datetime(2026, 5, 12, 8, 30), "дим", 5])
    book.save(tmp_path / "log.xlsx")
    saved = f"{';'.join(names)}\r\n17;FAILURE;2,0;3;1 200,5;12.05.2026 8:30;дим;5".encode("cp1251")
    found = [*read(saved), *read(None, "log.xlsx"), *read(json.dumps(sent))]
    expected = parse_event(settings_of(TWO_ARRAYS), sent).as_json()
    assert [json.dumps(f, sort_keys=True) for f in found] == [
        json.dumps(expected, sort_keys=True)
    ] * 3


@pytest.mark.parametrize(
    ("row", "unit"),
    [
        ("failure,,,2,2,,,5", ("tx", "channel", [2, 2])),
        ("failure,,,2,,,2,5", ("tx", "power_supply", [2, 2])),
        ("failure,,,2,,,,5", ("tx", "subarray_module", [2])),
        ("failure,,,,,2,,5", ("rx", "module", [2])),
        ("failure,TX,Channel,2,2,,1,5", ("tx", "channel", [2, 2])),
    ],
)
def test_the_filled_columns_tell_the_array_and_the_part(read, row, unit):
    [found] = read(f"{HEADER}\n{row}")
    assert (found["array"], found["part"], found["position"]) == unit


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("failure,tx,,,2,,,5", "the row fills channel, but"),
        ("replacement,rx,,2,,,,5", "module needs module"),
        ("failure,tx,channel,2,,,2,5", "channel needs subarray and channel"),
        ("failure,tx,,2,,,3,5", "not a place of power_supply"),
        ("failure,tx,,2,1.5,,,5", "channel must be a whole number"),
        ("snapshot,tx,,2,1,,,5", "a snapshot is one row"),
        ("snapshot,tx,,,,,,5", "failed is missing"),
        ("failure,rx,,,,2,,5,5", "it has 9 cells"),
    ],
)
def test_a_row_that_could_be_misread_is_bad_and_the_next_is_read(read, row, reason):
    bad, good = read(f"{HEADER}\n{row}\nheartbeat,rx,,,,,,6")
    assert bad.startswith("row 2: ")
    assert reason in bad
    assert good["hours"] == 6


@pytest.mark.parametrize(("level", "column"), [("part", "position_1"), ("unit", "unit")])
def test_a_level_may_have_the_name_of_a_field(read, level, column):
    toml = modules().replace('name = "module"', f'name = "{level}"').replace("= 1 }", "= 2 }")
    index = "position_2" if level == "unit" else "unit"
    [found] = read(f"type,part,{column},{index},hours\nfailure,module,7,2,5", toml=toml)
    assert found["position"] == [7, 2]


def test_a_position_in_one_cell_is_read_unless_a_spreadsheet_may_have_spoilt_it(read):
    rows = [f"failure;tx;channel;{cell};5" for cell in ("[2, 3]", "2/3", "2,1", "2.1")]
    found = read("\n".join(["type;array;part;position;hours", *rows]))
    assert [fields["position"] for fields in found[:2]] == [[2, 3], [2, 3]]
    assert ["may have spoilt" in reason for reason in found[2:]] == [True, True]


def test_snapshots_and_measurements_fit_in_rows(read):
    snapshot, one, node = read(
        "type;array;subarray;channel;hours;parameter;value;values;failed\n"
        'snapshot;tx;;;5;;;;"[{""position"": [2, 3]}]"\n'
        "measurement;tx;2;3;6;gain;-0,25\n"
        "measurement;tx;2;;7;gain;;[0.5, null, -1]\n"
    )
    assert snapshot["failed"] == [{"part": "channel", "position": [2, 3]}]
    assert (one["position"], one["value"]) == ([2, 3], -0.25)
    assert (node["position"], node["values"]) == ([2], [0.5, None, -1])


@pytest.mark.parametrize("name", ["log", "log.json", "log.jsonl"])
@pytest.mark.parametrize(
    "content",
    [
        f"\ufeff{FIRST}\r\n\r\n{SECOND}\0",
        f"{FIRST}\n{SECOND}".encode("utf-16"),
        f"[{FIRST}, {SECOND}]",
        f"[{FIRST}]\n[]\n[{SECOND}]",
        f"[\n{FIRST},\n{SECOND}\n]\n",
        "\n".join(json.dumps(json.loads(line), indent=2) for line in (FIRST, SECOND)),
    ],
)
def test_json_may_be_lines_an_array_or_indented(read, content, name):
    assert [fields["hours"] for fields in read(content, name)] == [1, 2]


@pytest.mark.parametrize("torn", [b"{", b"[", b'{"type": "fail', b"\xff\x00 noise", b"[" * 5000])
def test_a_torn_first_line_costs_only_itself(read, torn):
    bad, good = read(torn + b"\n" + SECOND.encode())
    assert bad.startswith("line 1: ")
    assert good["hours"] == 2


def test_a_broken_array_is_refused_with_its_line(read):
    with pytest.raises(CbmError, match=r"not valid JSON.*line 4"):
        read(f"[\n{FIRST},\n{FIRST},\n{SECOND[:-1]} oops\n]", "log.json")
