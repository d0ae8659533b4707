import json

import pytest
from jsonschema import Draft202012Validator, ValidationError

from cbm_daemon.assessment.assess import failed_assessment
from cbm_daemon.events.event import EVENT_TYPES
from tests.support import EXAMPLE_EVENTS, ROOT, event, modules, new_post, run_cbm, send

DRIFTING = "units_per_module = 2\nparameters.gain = { nominal = 10, lower_limit = 8 }"


def shipped(name):
    return json.loads((ROOT / "deploy" / "schemas" / f"{name}.schema.json").read_text())


def strict(name):
    """With no field allowed that the schema does not name."""
    schema = shipped(name)
    for part in (schema, *schema["$defs"].values()):
        if "properties" in part:
            part["additionalProperties"] = False
    return Draft202012Validator(schema)


@pytest.mark.parametrize("name", ["event", "assessment", "recommendation"])
def test_the_shipped_schema_is_the_one_that_the_models_give(name):
    Draft202012Validator.check_schema(shipped(name))
    assert json.loads(run_cbm("schema", name).stdout) == shipped(name), "run: make schemas"


def test_all_that_a_post_publishes_fits_the_schemas():
    post, published = new_post(modules(part=DRIFTING)), []
    readings = [
        event("measurement", hours, 90, parameter="gain", value=10 - hours / 200)
        for hours in range(0, 340, 20)
    ]
    for each in [*readings, *EXAMPLE_EVENTS, event("replacement", 6000)]:
        strict("event").validate(each)
        published += send(post, each)
        strict("assessment").validate(post.status.assessments["tx"])
    assert published[-1]["state"] == "closed"
    assert any("drifting" in unit for found in published for unit in found["replace"])
    for recommendation in published:
        strict("recommendation").validate(recommendation)
    strict("assessment").validate(failed_assessment("tx", 1.0, "a fault"))


def test_the_event_schema_names_every_type():
    text = json.dumps(shipped("event"))
    assert all(f'"{kind}"' in text for kind in EVENT_TYPES)


@pytest.mark.parametrize(
    "wrong",
    [event("failure", 1), event("failure", -1, 3), event("failure", 1, 0), event("broken", 1, 3)],
)
def test_the_event_schema_refuses_what_the_daemon_would(wrong):
    with pytest.raises(ValidationError):
        Draft202012Validator(shipped("event")).validate(wrong)
