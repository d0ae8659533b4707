import json
import re

import numpy as np
import openpyxl
import pytest
from pytest import approx

from cbm_adapters.language import translator
from cbm_adapters.settings import load_settings
from cbm_daemon.assessment.drifting import drift_sentence
from cbm_daemon.config.face import face_of
from cbm_daemon.errors import ConfigError
from cbm_daemon.post import patterns
from tests.apertures import TAYLOR, square, summed_peak_db
from tests.support import event, modules, new_post, run_cbm, send, settings_of, subarrays

LIMITED = TAYLOR + "max_peak_sidelobe_db = -35"


def dead(subarray, hours=100):
    return event("failure", hours, subarray, part="subarray_module")


def assessed(toml, *events):
    post = new_post(toml)
    send(post, *events)
    return post.catch_up().assessments["tx"]


def with_table(tmp_path, table, toml=None):
    (tmp_path / "p.csv").write_text(table)
    toml = toml or subarrays(4, 4, (1, 1))
    toml = toml.replace("[arrays.tx]", '[arrays.tx]\npositions_file = "p.csv"')
    (tmp_path / "cbm.toml").write_text(toml)
    return load_settings(tmp_path / "cbm.toml").arrays["tx"]


def test_columns_lay_the_nodes_row_by_row_from_the_top_left():
    face = face_of(settings_of(square(2, 2, tolerate=(1, 1))).arrays["tx"])
    picture = np.zeros((4, 4), dtype=int)
    picture[(1.5 - face.y).astype(int), (face.x + 1.5).astype(int)] = np.arange(16)
    assert picture.tolist() == [[0, 1, 4, 5], [2, 3, 6, 7], [8, 9, 12, 13], [10, 11, 14, 15]]


def test_replay_gives_the_pattern_and_without_an_aperture_null(tmp_path):
    (tmp_path / "events.jsonl").write_text(json.dumps(dead(45)))
    found = []
    for toml in (square(), subarrays()):
        (tmp_path / "cbm.toml").write_text(toml)
        result = run_cbm("replay", "-c", tmp_path / "cbm.toml", tmp_path / "events.jsonl", "--json")
        found.append(json.loads(result.stdout)["pattern"])
    assert found[0]["peak_sidelobe_db"] == approx(-28.6, abs=0.05)
    assert found[0]["intact"]["peak_sidelobe_db"] == approx(-40.2, abs=0.05)
    assert found[1] is None


def test_a_verdict_neither_waits_for_the_pattern_nor_carries_an_old_one(monkeypatch):
    post = new_post(square())
    with monkeypatch.context() as patch:
        patch.setattr(patterns, "pattern_report", lambda *_: pytest.fail("it was computed"))
        send(post, event("heartbeat", 50))
        assert post.status.assessments["tx"]["pattern"]["state"] == "current"
        send(post, dead(1))
    [overtaken] = post.patterns.due()
    send(post, dead(45))
    post.show_pattern(post.patterns.compute(overtaken))
    found = post.status.assessments["tx"]
    assert (found["margin"], found["pattern"]["state"]) == (8, "computing")
    assert found["pattern"]["peak_sidelobe_db"] is None

    [task] = post.patterns.due()
    [published] = post.show_pattern(post.patterns.compute(task)).assessments
    assert published["pattern"]["peak_sidelobe_db"] == approx(-28.6, abs=0.3)
    assert not post.patterns.due()


def test_a_fault_in_the_pattern_leaves_the_verdict_and_is_said(monkeypatch):
    monkeypatch.setattr(patterns, "pattern_report", lambda *_: 1 / 0)
    found = assessed(square(), dead(1))
    assert (found["verdict"], found["pattern"]["state"]) == ("operate", "unavailable")
    assert found["warnings"][-1]["code"] == "pattern_failed"


def test_the_limit_names_the_one_repair_that_matters():
    found = assessed(square(aperture=LIMITED), dead(1), dead(45), dead(100))
    assert found["pattern"]["restore"] == [{"part": "subarray_module", "position": [45]}]
    assert (found["verdict"], found["reason_values"]["count"]) == ("replace", 1)
    assert "межу -35 дБ" in translator("uk")(found["strategy_reasons"]["2"])
    assert assessed(square(aperture=LIMITED), dead(1))["verdict"] == "operate"


def test_a_limit_that_the_intact_antenna_exceeds_is_called_so():
    found = assessed(square(aperture=TAYLOR + "max_peak_sidelobe_db = 45"), dead(45))
    assert found["warnings"][-1]["code"] == "sidelobe_limit_unreachable"


def test_an_array_that_is_all_dark_has_no_figures():
    found = assessed(square(2, 2, tolerate=(1, 1)), *map(dead, range(1, 5)))["pattern"]
    assert found["state"] == "current"
    assert found["peak_sidelobe_db"] is found["gain_loss_db"] is None


def test_among_equal_risks_the_heavier_in_the_aperture_go_first():
    found = assessed(square(tolerate=(2, 7)), dead(1), dead(25), dead(45))
    assert [item["position"] for item in found["replace"]] == [[45], [25], [1]]


def test_among_equal_risks_those_that_restore_the_pattern_go_first():
    """With no taper all weigh the same, and a gap at an end lowers the first sidelobe."""
    toml = modules(16, 1).replace("count = 16", "count = 16\ncolumns = 16")
    toml += "[arrays.tx.aperture]\nspacing_wavelengths = 0.5\nmax_peak_sidelobe_db = -12.5"
    found = assessed(toml, event("failure", 10, 1), event("failure", 20, 8))["replace"]
    assert [(i["position"], i.get("restores_pattern")) for i in found] == [([8], True), ([1], None)]


def test_the_units_that_the_pattern_calls_for_go_first_and_a_node_is_repaired_as_a_whole():
    supplies = [event("failure", 9, s, n, part="power_supply") for s in (34, 45) for n in (1, 2)]
    found = assessed(square(aperture=LIMITED, tolerate=(2, 7)), *supplies, dead(1))["replace"]
    assert [item["position"][0] for item in found] == [34, 34, 45, 45, 1]


def test_a_table_places_and_labels_the_channels_and_absent_rows_are_not_fitted(tmp_path):
    random = np.random.default_rng(1)
    x, y, weights = random.uniform(0, 300, 11), random.uniform(0, 300, 11), random.uniform(1, 2, 11)
    rows = [f"{n // 4 + 1},{n % 4 + 1},{x[n]},{y[n]},В-{n},{weights[n]}" for n in range(11)]
    toml = subarrays(4, 4, (1, 1)) + "[arrays.tx.aperture]\nwavelength = 100"
    config = with_table(tmp_path, "\n".join(["subarray,channel,x,y,label,weight", *rows]), toml)
    assert config.layout.fitted_nodes(0).tolist() == [True, True, True, False]
    assert config.layout.fitted_count == 11
    assert config.layout.find("b-1") == [(1, 2)]  # typed in Latin letters
    found = face_of(config).antenna.intact.peak_sidelobe_db
    assert found == approx(summed_peak_db(x / 100, y / 100, weights), abs=0.02)


def test_a_table_of_subarrays_in_any_unit_gives_the_face_that_columns_give(tmp_path):
    toml = square(2, 2, tolerate=(1, 1))
    table = "Subarray;X;Y;Label\n2;12,5;0;A2\n1;0;0;A1\n3;0;-12,5;B1\n4;12,5;-12,5;B2"
    config = with_table(tmp_path, table, toml)
    placed, by_columns = face_of(config), face_of(settings_of(toml).arrays["tx"])
    assert (placed.x - 1, placed.y + 1) == (approx(by_columns.x), approx(by_columns.y))
    assert config.layout.label([3, 4]) == "B1/4"
    assert config.layout.find("b1/4") == [(3, 4)]
    assert config.layout.find("a") == [(1,), (2,)]


def test_a_header_may_be_in_ukrainian(tmp_path):
    toml = subarrays(4, 4, (1, 1)).replace("count", 'display_name = "Підрешітка"\ncount', 1)
    table = with_table(tmp_path, "Підрешітка;Х;У;Вага\n1;0;0;0,5\n2;3;0;1", toml).layout.table
    assert (table.nodes, table.x, table.weights) == (((1,), (2,)), (0, 3), (0.5, 1))


def test_a_workbook_of_labels_alone_leaves_every_position_fitted(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Antenna"], [], ["Position", "Label"], ["2/3", 17]):
        book.active.append(row)
    book.save(tmp_path / "p.xlsx")
    (tmp_path / "cbm.toml").write_text(subarrays(array='positions_file = "p.xlsx"'))
    layout = load_settings(tmp_path / "cbm.toml").arrays["tx"].layout
    assert (layout.complete, layout.labels) == (True, {(2, 3): "17"})


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("subarray,x,y\n1,0,0\n1,1,1", "row 3: position [1] is also in row 2"),
        ("subarray,x,y\n1,0,0\n2,0,0", "row 3: x and y are the same as in row 2"),
        ("subarray,x,y\n5,0,0", "row 2: column subarray: subarray is from 1 to 4, not 5"),
        ("subarray,x,y,label\n1,0,0,A\n2,,,B", "row 3: column x: the number is missing"),
        ("subarray,x,y,weight\n1,0,0,-3", "an amplitude, not decibels"),
        ("subarray,x,y,wieght\n1,0,0,1", "unknown column 'wieght'; did you mean 'weight'?"),
        ("position,x,y\n3.10,0,0", "'3.10' is not a position"),
        ("x,y,label\n0,0,A", "needs the column 'subarray', or 'position'"),
        ("subarray,x,y\n", "lists no positions"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, table, cause):
    with pytest.raises(ConfigError, match=f"arrays.tx.positions_file: p.csv.*{re.escape(cause)}"):
        with_table(tmp_path, table)


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        (subarrays(array="not_fitted = [3, 5]"), "its own brackets"),
        (subarrays(array="not_fitted = [[3, 65]]"), "there is no position [3, 65]"),
        (modules(2, 1, array="not_fitted = [1]"), "less than its fitted nodes"),
        (subarrays() + "[arrays.tx.aperture]\n" + TAYLOR, "give columns on the level 'subarray'"),
        (square(aperture='taper = "uniform"'), "give spacing_wavelengths"),
        (square(aperture='spacing_wavelengths = 0.5\ntaper = "taylor"'), "needs taper_sidelobe_db"),
    ],
)
def test_a_layout_that_cannot_be_is_refused(toml, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        settings_of(toml)


def test_a_unit_beyond_its_limit_is_not_said_to_reach_it():
    toml = modules(part="[parts.module.parameters.power]\nnominal = 10.0\nlower_limit = 8.0")
    readings = [
        event("measurement", 100 * n, 3, parameter="power", value=10 - 0.1 * n) for n in range(25)
    ]
    [ahead] = assessed(toml, *readings[:20])["drifting"]
    assert drift_sentence(ahead).text().endswith("reaches 8 in 100 h")
    [due] = assessed(toml, *readings[:20], event("heartbeat", 2900))["drifting"]
    assert drift_sentence(due).code == "drift_due"
    [beyond] = assessed(toml, *readings)["drifting"]
    assert drift_sentence(beyond).text() == "Beyond its limit: power is 7.6, and the limit is 8"


def test_plan_sidelobes_prints_a_line_for_the_configuration_or_asks_for_an_aperture(tmp_path):
    (path := tmp_path / "cbm.toml").write_text(square(4, 4, tolerate=(1, 1)))
    line = run_cbm("plan", "sidelobes", "-c", path, "--draws", 2).stdout.splitlines()[0]
    found = json.loads(run_cbm("plan", "sidelobes", "-c", path, "--draws", 2, "--json").stdout)
    configured = settings_of(subarrays(array=line.removeprefix("tx: "))).arrays["tx"]
    assert list(configured.sidelobe_model) == found["arrays"]["tx"]["sidelobe_coefficients"]
    path.write_text(subarrays())
    assert "add [arrays.tx.aperture]" in run_cbm("plan", "sidelobes", "-c", path).stderr
