import json

import pytest
from pytest import approx

from tests.support import EXAMPLES, event, modules, run_cbm, subarrays

COMMANDS = [
    "interval",
    "spares",
    "service-time",
    "states --max-range-loss 0.05",
    "requirements --mttf-hours 20000",
    "availability",
]
ODD = {
    "one unit": modules(1, 0),
    "fails with its last unit": modules(4, 3),
    "infant mortality": modules(part='law = "weibull"\nshape = 0.05'),
    "a sharp law": modules(part='law = "dn"\nshape = 0.02\nunits_per_module = 4'),
    "dark channels": subarrays(8, 8, array="max_dark_channels = 9").replace("tolerate", "#"),
}


@pytest.fixture
def plan(tmp_path):
    def run(command, toml=None, code=0):
        (config := tmp_path / "cbm.toml").write_text(toml or modules())
        result = run_cbm("plan", *command.split(), "-c", config)
        assert result.exit_code == code, result.output
        return json.loads(result.stdout) if "--json" in command else result.output

    return run


def test_the_interval_has_its_fixed_form(plan):
    found = plan("interval --json", (EXAMPLES / "example-6.3.toml").read_text())
    assert found["arrays"]["tx"]["cost"]["interval_hours"] == approx(121, abs=1)
    assert found["group"]["utilisation"]["value"] == approx(0.9747, abs=5e-5)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_says_what_it_rests_on(plan, tmp_path, command):
    assert "MTTF 50000 h from the datasheet" in plan(command)
    assert not (tmp_path / "cbm.db").exists()
    log = EXAMPLES / "example-7.1.jsonl"
    assert run_cbm("import", log, "-c", tmp_path / "cbm.toml").exit_code == 0
    assert "from the post's history (failures: 12)" in plan(command)
    own, datasheet = plan(f"{command} --json"), plan(f"{command} --json --datasheet")
    assert (own["source"], datasheet["source"]) == ("history", "datasheet")
    assert own["basis"]["tx"]["module"]["mttf_hours"] == approx((37840 + 88 * 5969) / 12)
    assert {**own, "basis": 0, "source": 0} != {**datasheet, "basis": 0, "source": 0}


@pytest.mark.parametrize("toml", ODD.values(), ids=ODD)
@pytest.mark.parametrize("command", COMMANDS)
def test_odd_arrays_get_answers_without_nan(plan, command, toml):
    assert not {"nan", "inf", "none"} & set(plan(command, toml).lower().split())
    assert plan(f"{command} --json", toml)["source"] == "datasheet"


@pytest.mark.parametrize(
    ("command", "toml", "words"),
    [
        ("interval", modules(tolerate=0), "No finite optimum"),
        ("service-time --target 1", modules(), "No time to restore meets"),
        ("states --max-range-loss 0.00001", modules(), "No tolerances keep within"),
        ("requirements --mttf-hours 1e6 --part channel", subarrays(), "Unreachable"),
        ("requirements --mttf-hours 1e6", modules(4, 3), "no MTTF"),
    ],
)
def test_a_question_with_no_answer_gets_a_sentence(plan, command, toml, words):
    assert words in plan(command, toml)
    assert words in json.dumps(plan(f"{command} --json", toml))


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("spares --probability nan", "--probability must be a number"),
        ("states --outer 100", "--outer: tx has only 100"),
        ("states --outer a", "--outer must be a number"),
        ("availability --mode transmit=1.5", "over 1"),
        ("availability --mode transmti=0.5", "did you mean 'transmit'"),
        ("interval --plot curve.bmp", "name the picture"),
        ("interval --plot missing/curve.png", "No such file"),
    ],
)
def test_a_bad_option_is_named(plan, command, words):
    assert words in plan(command, modules(part='modes = ["transmit"]'), 1)


def test_plans_use_the_observed_mix_of_modes(plan, tmp_path):
    toml = modules(part='modes = ["transmit"]')
    always = plan("interval --json", toml)["group"]["cost"]["interval_hours"]
    spells = [(0, "transmit"), (250, "standby"), (1000, "standby")]
    log = tmp_path / "log.jsonl"
    log.write_text("\n".join(json.dumps(event("heartbeat", h, mode=mode)) for h, mode in spells))
    run_cbm("import", log, "-c", tmp_path / "cbm.toml")
    found = plan("interval --json", toml)["group"]["cost"]["interval_hours"]
    assert found == approx(4 * always, rel=1e-5)


@pytest.mark.parametrize("command", [*COMMANDS[:-1], f"module {EXAMPLES / 'module.csv'}"])
def test_curves_are_saved_as_a_picture(plan, tmp_path, command):
    plan(f"{command} --plot {tmp_path / 'curve.png'}", modules(name='"_$\\\\frac$"'))
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")


def test_a_bill_saved_by_a_ukrainian_excel_reads_like_a_clean_one(plan, tmp_path):
    text = "Перелік елементів\r\n\r\nCOMPONENT;Quantity;MTTF hours\r\nДіод;2;1 000 000,0\r\n;;\r\n"
    (bill := tmp_path / "bill.csv").write_bytes(f"{text}Плата;1;125 000\r\n".encode("cp1251"))
    found = plan(f"module {bill} --json")
    assert found["mttf_hours"] == approx(100000)
    assert [(c["component"], c["influence"]) for c in found["components"]] == [
        ("Плата", approx(0.8)),
        ("Діод", approx(0.2)),
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("diode,1.5,1000,", "row 2: column quantity"),
        ("diode,,1000,", "row 2: column quantity"),
        (",1,1000,", "row 2: column component"),
        ("diode,1,,", "row 2: column mttf_hours: give either"),
        ("diode,1,-5,", "row 2: column mttf_hours: must be from"),
        ("diode,1,1000,weibul", "did you mean 'weibull'"),
        ("", "lists no components"),
    ],
)
def test_a_bad_bill_is_refused_with_the_row_and_the_cause(plan, tmp_path, row, words):
    (bill := tmp_path / "bill.csv").write_text(f"component,quantity,mttf_hours,law\n{row}\n")
    assert words in plan(f"module {bill}", code=1)
