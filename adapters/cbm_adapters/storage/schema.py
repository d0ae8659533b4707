"""The database's format. A released migration is never edited: add another.

Add one also when only a stored record changes, because an unknown migration is what makes an older
daemon refuse the file. Formats 1 and 2 both have just the first.
"""

from sqlite_utils import Database, Migrations

MIGRATIONS = Migrations("cbm")

_FIRST = """
create table events (
    number integer primary key,  -- in order of arrival
    digest blob not null unique,
    id text,
    type text not null,
    array text,
    hours real,                  -- at which it counts; the body keeps what the meter read
    body text not null,
    source text not null,
    received real not null,      -- Unix time
    void integer not null default 0,
    target integer               -- of a retraction, once its event is known
);
create index events_in_order on events (array, hours);
create index events_by_id on events (id) where id is not null;
create index events_retracting on events (target) where type = 'retraction';
create index events_of_units on events (number) where type not in ('heartbeat', 'measurement');

create table rejects (
    number integer primary key,
    digest blob not null unique,
    content blob not null,
    reason text not null,
    source text not null,
    received real not null,
    repeats integer not null default 1
);

create table assessments (
    number integer primary key,
    array text not null,
    hours real not null,
    verdict text not null,
    time real not null,
    body text not null
);
create index assessments_by_array on assessments (array, hours);

create table recommendations (
    id text primary key,
    array text not null,
    state text not null,
    opened_hours real not null,
    opened real not null,
    changed real not null,
    body text not null
);

create table actions (
    number integer primary key,
    recommendation text,
    time real not null,
    person text not null,
    action text not null,
    body text not null
);
create index actions_by_recommendation on actions (recommendation);

create table outbox (
    number integer primary key autoincrement,
    channel text not null,
    body text not null
);

create table checkpoints (
    array text not null,
    hours real not null,
    number integer not null,
    fingerprint text not null,
    state blob not null,
    primary key (array, hours, number)
);

create table memory (name text primary key, value text not null)
"""


@MIGRATIONS(name="001_first")
def _first(db: Database) -> None:
    for statement in _FIRST.split(";\n"):
        db.execute(statement)


@MIGRATIONS(name="002_format_3")
def _format_3(db: Database) -> None:
    """The tables stay. Events, actions, assessments and the arrays' records have new fields."""


_FORMAT_4 = """
drop table checkpoints;

create table saved_states (
    name text not null,          -- of an array, or of its meter
    hours real not null,
    number integer not null,
    events integer not null,     -- that the state has seen
    fingerprint text not null,
    content blob not null,
    primary key (name, hours, number)
);

create index events_not_counted on events (number) where void or type = 'retraction'
"""


@MIGRATIONS(name="003_format_4")
def _format_4(db: Database) -> None:
    """Saved states only save time, so the old ones are dropped. Actions, assessments, orders and
    the arrays' records have new fields."""
    for statement in _FORMAT_4.split(";\n"):
        db.execute(statement)


@MIGRATIONS(name="004_format_5")
def _format_5(db: Database) -> None:
    """The log has new types of event. Actions, assessments and orders have new fields."""
    db.execute(
        "create index events_of_shelf on events (number) where type in ('stock', 'delivery')"
    )


KNOWN = ("001_first", "002_format_3", "003_format_4", "004_format_5")
