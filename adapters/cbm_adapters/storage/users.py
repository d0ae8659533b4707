"""Keeps the post's users and their sign-ins, in a file of their own beside the database.

The file is separate so that restoring last week's database neither brings back a user who has left
nor turns sign-in off.
"""

import json
import sqlite3
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import astuple, dataclass, field
from pathlib import Path

import structlog

from cbm_adapters.passwords import digest, new_token
from cbm_adapters.storage.connection import translating
from cbm_adapters.storage.ownership import give_to_owner
from cbm_daemon.config.layout import label_key
from cbm_daemon.errors import CbmError, StorageError, quote, suggest
from cbm_daemon.post.staff.requests import Role

log = structlog.get_logger()

_TABLES = (
    "users (key text primary key, name text, role text, is_program integer, secret text)",
    "sign_ins (digest text primary key, key text, start real, end real)",
)
_USERS = "select name, role, is_program, secret from users"
_NO_APOSTROPHES = str.maketrans("", "", "'’ʼ`")
_CLOCK_SLACK_SECONDS = 300
_READER_WAIT_SECONDS = 2.0  # a page that waited longer for a locked file would be shown as stale


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    is_program: bool
    secret: str = field(repr=False)
    """The hash of a person's password, or the digest of a program's token."""


def name_key(name: str) -> str:
    """Spells a name so that case, spaces, apostrophes and look-alike letters do not matter."""
    storable = name.encode(errors="replace").decode()
    return label_key(unicodedata.normalize("NFKC", storable)).translate(_NO_APOSTROPHES)


class Users:
    """The file of users. Each call opens it anew, so a running daemon sees a change at once."""

    def __init__(self, database: Path) -> None:
        self._database, self.path = database, Path(f"{database}.users")

    def all(self) -> list[User]:
        return self._select("order by key")

    def has_people(self) -> bool:
        """Whether any person is a user, which turns sign-in on. Programs' tokens do not count."""
        return bool(self._select("where not is_program limit 1"))

    def person(self, name: str) -> User | None:
        return next(iter(self._select("where key = ? and not is_program", name_key(name))), None)

    def program(self, token: str) -> User | None:
        return next(iter(self._select("where secret = ? and is_program", digest(token))), None)

    def named(self, name: str) -> User:
        if found := self._select("where key = ?", name_key(name)):
            return found[0]
        names = [user.name for user in self.all()]
        raise CbmError(f"unknown user {quote(name)}; {suggest(name, names)}")

    def add(self, *users: User) -> None:
        with self._writing() as db:
            for user in users:
                sql = "insert into users values (?, ?, ?, ?, ?) on conflict do nothing"
                if not db.execute(sql, (name_key(user.name), *astuple(user))).rowcount:
                    raise CbmError(f"there is already a user {quote(user.name)}")

    def set_role(self, user: User, role: Role) -> None:
        with self._writing() as db:
            db.execute("update users set role = ? where key = ?", (role, name_key(user.name)))

    def set_secret(self, user: User, secret: str) -> None:
        """Changes a password and ends the user's sign-ins, as someone may know the old password."""
        with self._writing() as db:
            db.execute("update users set secret = ? where key = ?", (secret, name_key(user.name)))
            db.execute("delete from sign_ins where key = ?", (name_key(user.name),))

    def remove(self, user: User) -> None:
        with self._writing() as db:
            for table in ("users", "sign_ins"):
                db.execute(f"delete from {table} where key = ?", (name_key(user.name),))

    def sign_in(self, user: User, time: float, seconds: float) -> str:
        """Returns the token for the browser to keep."""
        token = new_token()
        with self._writing() as db:
            db.execute("delete from sign_ins where end <= ?", (time,))
            row = (digest(token), name_key(user.name), time, time + seconds)
            db.execute("insert into sign_ins values (?, ?, ?, ?)", row)
        return token

    def signed_in(self, token: str, time: float) -> User | None:
        """Returns the user whose sign-in has this token, if the sign-in is valid at this time.

        A sign-in that seems to lie in the future is not valid, or setting the clock back would
        prolong it.
        """
        sql = "join sign_ins using (key) where digest = ? and start <= ? and ? < end"
        return next(iter(self._select(sql, digest(token), time + _CLOCK_SLACK_SECONDS, time)), None)

    def sign_out(self, token: str) -> None:
        with self._writing() as db:
            db.execute("delete from sign_ins where digest = ?", (digest(token),))

    def _select(self, clause: str, *values: object) -> list[User]:
        with self._translating():
            # The first user's file is empty until that user is committed.
            if not (self.path.exists() and self.path.stat().st_size):
                return []
            with closing(sqlite3.connect(self.path, timeout=_READER_WAIT_SECONDS)) as db:
                rows = db.execute(f"{_USERS} {clause}", values).fetchall()
        return [User(name, role, bool(program), secret) for name, role, program, secret in rows]

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._translating():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch(0o600)
            give_to_owner(self.path, self._database)
            with closing(sqlite3.connect(self.path, isolation_level=None)) as db, db:
                db.execute("begin immediate")
                for table in _TABLES:
                    db.execute(f"create table if not exists {table}")
                yield db

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            raise StorageError(f"{self.path}: {error}") from error


def put_into_backup(database: Path, draft: Path) -> None:
    """Copies the users, without their sign-ins, into a backup, in case the disk is lost."""
    try:
        users = Users(database).all()
    except StorageError as error:  # the history matters more
        log.warning("the backup holds no users", error=str(error))
        return
    if users:
        with translating(str(draft)), closing(sqlite3.connect(draft)) as db, db:
            listed = json.dumps([astuple(user) for user in users])
            db.execute("insert or replace into memory values ('users', ?)", (listed,))
        with suppress(OSError):  # a memory stick may know no permissions
            draft.chmod(0o600)


def take_from_backup(draft: Path, database: Path) -> None:
    """Takes the users out of a backup. They are restored only if the post has no file of users."""
    with translating(str(draft)), closing(sqlite3.connect(draft)) as db, db:
        found = db.execute("select value from memory where name = 'users'").fetchone()
        if found and not (users := Users(database)).path.exists():
            users.add(*(User(*row) for row in json.loads(found[0])))
        db.execute("pragma secure_delete = on")
        db.execute("delete from memory where name = 'users'")
