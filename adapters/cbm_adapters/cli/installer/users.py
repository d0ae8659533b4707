"""cbm user: who may sign in to the page, and which programs have a token."""

import sys

import click

from cbm_adapters.cli.options import config_option, json_option
from cbm_adapters.cli.output import print_json, print_line, print_table
from cbm_adapters.passwords import NOT_TEXT, digest, hash_password, new_token
from cbm_adapters.settings import Settings
from cbm_adapters.storage.users import User, Users, name_key
from cbm_daemon.errors import CbmError, quote
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff.requests import ROLES, Role

_ROLE = click.Choice(ROLES, case_sensitive=False)
_LONGEST_NAME = 200


@click.group()
def user() -> None:
    """Manage who may sign in to the page, and programs' tokens.

    Sign-in is off until the first person is added. A running daemon sees each change at once.
    The role "read" only reads, and "work" records work and answers doubts. An "engineer" may also
    set the hour meter and retract what BSKK reported or a file brought.
    """


@user.command()
@click.argument("name")
@click.option("--role", type=_ROLE, help="[default: work, or read for a token]")
@click.option("--token", "is_program", is_flag=True, help="For a program: print a token, once.")
@config_option
@json_option
def add(settings: Settings, name: str, role: Role | None, is_program: bool, as_json: bool) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    name, users = " ".join(name.split()), Users(settings.post.database)
    if not (name_key(name) and name.isprintable() and len(name) <= _LONGEST_NAME):
        raise CbmError(f"{quote(name)} is not a name of 1 to {_LONGEST_NAME} printable characters")
    was_on, (secret, token) = users.has_people(), _new_secret(is_program)
    added = User(name, role or ("read" if is_program else "work"), is_program, secret)
    users.add(added)
    remark = "" if was_on or is_program else " Sign-in is now on."
    _report(added, f"Added {name}, with the role {added.role}.{remark}", as_json, token)
    if remark and (settings.http.password or settings.http.password_file):
        warning = "http.password still writes under any name. Remove it once no program needs it."
        print_line(warning, "yellow", err=True)


@user.command("list")
@config_option
@json_option
def list_users(settings: Settings, as_json: bool) -> None:
    """List the users."""
    users = Users(settings.post.database).all()
    if as_json:
        for found in users:
            print_json(_described(found))
    elif users:
        rows = [(u.name, u.role, "token" if u.is_program else "password") for u in users]
        print_table(("Name", "Role", "Signs in with"), rows, text_columns=3)
    else:
        print_line("There are no users, so sign-in is off.")


@user.command()
@click.argument("name")
@config_option
@json_option
def remove(settings: Settings, name: str, as_json: bool) -> None:
    """Remove a user, who is signed out at once. The history keeps the name."""
    users = Users(settings.post.database)
    users.remove(found := users.named(name))
    is_last = not (found.is_program or users.has_people())
    remark = " That was the last person, so sign-in is now off." if is_last else ""
    _report(found, f"Removed {found.name}.{remark}", as_json)


@user.command()
@click.argument("name")
@config_option
@json_option
def password(settings: Settings, name: str, as_json: bool) -> None:
    """Set a new password or token. The person is signed out."""
    users = Users(settings.post.database)
    found = users.named(name)
    secret, token = _new_secret(found.is_program)
    users.set_secret(found, secret)
    _report(found, f"{found.name} has a new {'token' if token else 'password'}.", as_json, token)


@user.command("role")
@click.argument("name")
@click.argument("role", type=_ROLE)
@config_option
@json_option
def set_role(settings: Settings, name: str, role: Role, as_json: bool) -> None:
    """Change a user's role."""
    users = Users(settings.post.database)
    users.set_role(users.named(name), role)
    found = users.named(name)
    _report(found, f"{found.name} now has the role {role}.", as_json)


def _new_secret(is_program: bool) -> tuple[str, str | None]:
    """What is stored, and a program's token."""
    if is_program:
        return digest(token := new_token()), token
    try:
        if sys.stdin.isatty():
            typed = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
        else:
            typed = sys.stdin.readline().removeprefix("\N{BYTE ORDER MARK}")
    except UnicodeDecodeError:
        raise CbmError(NOT_TEXT) from None
    return hash_password(typed), None


def _described(found: User) -> Document:
    return {"name": found.name, "role": found.role, "program": found.is_program}


def _report(found: User, text: str, as_json: bool, token: str | None = None) -> None:
    """A token stands alone on standard output, so that it can be sent to a file."""
    if as_json:
        print_json(_described(found) | ({"token": token} if token else {}))
        return
    print_line(text, err=bool(token))
    if token:
        print_line(token)
