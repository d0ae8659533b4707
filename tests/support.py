"""Small builders that the tests share."""

import json
import tomllib
from pathlib import Path
from typing import NamedTuple

from click.testing import CliRunner
from pytest import approx

from cbm_adapters.cli.main import cbm
from cbm_adapters.settings import Settings
from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.post.intake import Message, Sources, receive
from cbm_daemon.post.post import Post

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "deploy" / "examples"
EXAMPLE_EVENTS = [
    json.loads(line) for line in (EXAMPLES / "example-7.1.jsonl").read_text().splitlines()
]


class Row(NamedTuple):
    """Of the table of example 7.1 (Kostanovskyi 2021, tables 7.4 to 7.6, recomputed)."""

    hours: float
    mttf: float
    bounds: tuple
    reliability: float
    array_mttf: float
    gamma_life: float
    verdict: str

    def check(self, found):
        quantile = found["parts"]["module"]["quantile"]["mttf_hours"]
        assert quantile["value"] == approx(self.mttf, abs=0.05)
        assert (quantile["lower"], quantile["upper"]) == approx(self.bounds, abs=0.5)
        assert found["reliability"]["value"] == approx(self.reliability, abs=5e-6)
        assert found["mttf_hours"]["value"] == approx(self.array_mttf, abs=0.05)
        assert found["gamma_life_hours"]["value"] == approx(self.gamma_life, abs=0.05)
        assert found["strategies"]["2"] == self.verdict


EXAMPLE_TABLE = [
    Row(347, 34526.2, (None, None), 1.00000, 4023.5, 2553.8, "operate"),
    Row(763, 36146.7, (None, None), 0.99999, 4212.3, 2673.7, "operate"),
    Row(1375, 39145.3, (None, None), 0.99931, 4561.7, 2895.5, "operate"),
    Row(1890, 40933.6, (None, None), 0.99447, 4770.1, 3027.8, "operate"),
    Row(2487, 42444.0, (None, None), 0.97294, 4946.2, 3139.5, "operate"),
    Row(3113, 43755.2, (None, None), 0.91808, 5099.0, 3236.5, "operate"),
    Row(3397, 44191.5, (27351, 71400), 0.87913, 5149.8, 3268.7, "replace"),
    Row(3835, 44416.7, (28341, 69611), 0.79609, 5176.1, 3285.4, "replace"),
    Row(4417, 44685.4, (29243, 68282), 0.65996, 5207.4, 3305.3, "replace"),
    Row(4875, 44843.8, (29983, 67069), 0.54346, 5225.8, 3317.0, "replace"),
    Row(5372, 44957.9, (30621, 66007), 0.42007, 5239.1, 3325.4, "failed"),
    Row(5969, 45102.5, (31220, 65158), 0.29153, 5256.0, 3336.1, "failed"),
]


def modules(count=100, tolerate=10, part="", array="", name="tx"):
    """The TOML of a one-level array. `part` and `array` are further keys for those tables."""
    return f"""
[parts.module]
mttf_hours = 50000
{part}
[arrays.{name}]
{array}
[[arrays.{name}.levels]]
name = "module"
count = {count}
tolerate = {tolerate}
parts = {{ module = 1 }}
"""


def subarrays(count=100, channels=64, tolerate=(20, 14), part="", array=""):
    """The TOML of a two-level array with three part types."""
    return f"""
[parts.channel]
mttf_hours = 100000
{part}
[parts.subarray_module]
mttf_hours = 1000000
[parts.power_supply]
mttf_hours = 1000000
[arrays.tx]
{array}
[[arrays.tx.levels]]
name = "subarray"
count = {count}
tolerate = {tolerate[0]}
parts = {{ subarray_module = 1, power_supply = 2 }}
[[arrays.tx.levels]]
name = "channel"
count = {channels}
tolerate = {tolerate[1]}
parts = {{ channel = 1 }}
"""


def settings_of(toml):
    return Settings.model_validate(tomllib.loads(toml))


def new_post(toml, store=None):
    """A post on a database in memory, or on another post's store as after a restart."""
    post = Post(settings_of(toml), store or sqlite_store(connect_in_memory()), lambda: 1.8e9)
    post.catch_up()
    return post


def send(post, *events):
    """Deliver the events together. Returns the recommendations that were published."""
    messages = [Message("test", json.dumps(event).encode()) for event in events]
    receipt = receive(
        post.store, post.equipment, Sources("test"), [messages], post.clock(), post.repeats
    )
    assert not receipt.reasons
    published = []
    while (news := post.step()) is not None:
        published += news.recommendations
    return published


def event(kind, hours, *position, **fields):
    where = {"position": list(position)} if position else {}
    return {"type": kind, "hours": hours, **where, **fields}


def run_cbm(*arguments):
    """Run a command in this process. An exception that would be a traceback fails the test."""
    return CliRunner().invoke(cbm, [str(item) for item in arguments], catch_exceptions=False)
