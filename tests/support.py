"""Small builders that the tests share."""

import json
import tomllib
from pathlib import Path

from click.testing import CliRunner

from cbm_adapters.cli.main import cbm
from cbm_adapters.settings import Settings
from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.monitoring.intake import Message, receive
from cbm_daemon.monitoring.post import Post

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "deploy" / "examples"
EXAMPLE_EVENTS = [
    json.loads(line) for line in (EXAMPLES / "example-7.1.jsonl").read_text().splitlines()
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
    receipt = receive(post.store, post.equipment, [], messages, post.clock())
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
