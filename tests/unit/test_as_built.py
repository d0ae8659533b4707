"""Each life has its lot: given at the fitting, known of the serial number, or by a pattern."""

import pytest

from tests.desk import Desk
from tests.states import state_after
from tests.support import event, modules, run_cbm, subarrays

LOTS = 'lots = { K = "K-*", early = "SN0??" }'
FILE = 'positions_file = "positions.csv"'


def present_lots(state, **known):
    lives = state.lives("module", lots=known)
    return [life.lot for life in lives if life.removed is None]


def test_a_lot_that_is_given_outranks_the_pattern_and_stays_with_its_serial_number():
    state = state_after(
        modules(6, 1, part=LOTS),
        event("replacement", 10, 1, serial="к-17"),  # typed on a Ukrainian keyboard
        event("replacement", 20, 2, serial="K-18", lot="Z"),
        event("replacement", 30, 2, lot=2024),
        event("replacement", 400, 3, serial="K-18"),
        event("replacement", 500, 4, serial="SN042"),
        event("replacement", 600, 5, serial="SN0420"),
    )
    assert present_lots(state) == ["K", "2024", "Z", "early", None, None]
    assert present_lots(state, sn042="delivered")[3] == "delivered"


def test_a_serial_number_that_only_a_failure_tells_gives_no_lot():
    state = state_after(modules(2, 1, part=LOTS), event("failure", 10, 1, serial="K-1"))
    [life] = state.lives("module", [0])
    assert (life.serial, life.lot) == ("K-1", None)


def test_the_modules_as_built_have_their_serial_numbers_and_lots(tmp_path):
    (tmp_path / "positions.csv").write_text("module,serial,lot\n1,K-1,\n2,B7,B\n3,,B\n")
    desk = Desk(tmp_path, modules(4, 1, part=LOTS, array=FILE))
    desk.do("fail", "2", "--hours", 100)
    desk.do("replace", "-u", "2=K-1", "-u", "1=B7", "--hours", 200, "--confirm")
    found = [(s["position"], s["lot"], s["failed_hours"]) for s in desk.lines("serial", "b7")]
    assert found == [([2], "B", 100), ([1], "B", None)]
    assert [stay["lot"] for stay in desk.lines("serial", "K-1")] == ["K", "K"]
    assert (desk.modules["failures"], desk.modules["failed"]) == (1, 1)


def test_a_node_has_a_row_for_each_of_its_units(tmp_path):
    rows = ["1,,power_supply,1,P1,", "1,,power_supply,2,P2,", "1,,channel,,,L", "1,2,,,C2,"]
    text = "\n".join(["subarray,channel,part,unit,serial,lot", *rows, "2,,,,M2,"])
    (tmp_path / "positions.csv").write_text(text)
    desk = Desk(tmp_path, subarrays(2, 4, (1, 1), array=FILE))
    desk.do("stock", "channel", 1)
    stays = [desk.do("serial", serial) for serial in ("P2", "C2", "M2")]
    assert [(stay["part"], stay["position"], stay["lot"]) for stay in stays] == [
        ("power_supply", [1, 2], None),
        ("channel", [1, 2], "L"),
        ("subarray_module", [2], None),
    ]


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("1,1,,A,\n1,2,,a,", "row 3: the serial number 'a' is also in another position"),
        ("1,,power_supply,A,", "one serial number cannot name the 2 modules"),
        ("1,,,,L", "could be about subarray_module or power_supply"),
        ("1,1,fan,A,", "holds no part 'fan'"),
        ("1,1,,1.2E+11,", "rounded by a spreadsheet"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, reason):
    (tmp_path / "positions.csv").write_text(f"subarray,channel,part,serial,lot\n{rows}\n")
    (tmp_path / "cbm.toml").write_text(subarrays(2, 4, (1, 1), array=FILE))
    result = run_cbm("status", "-c", tmp_path / "cbm.toml")
    assert (result.exit_code, reason in result.stderr) == (1, True), result.stderr
