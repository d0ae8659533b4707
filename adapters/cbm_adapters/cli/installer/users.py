"""`cbm user`, which manages the people who may sign in and the programs that have a token."""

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
    """Manage who may sign in to the page.

    People sign in with a password, and programs with a token. Sign-in is off until the first person
    is added. A running daemon sees each change at once.

    \b
    Each user has one of these roles:
      read      may only look
      work      may also record work and answer questions
      engineer  may also correct the hour meter, and retract events
                that came from BSKK or from a file
    """


@user.command()
@click.argument("name")
@click.option(
    "--role", type=_ROLE, help="What the user may do.  [default: work, or read with --token]"
)
@click.option(
    "--token",
    "is_program",
    is_flag=True,
    help="Add a program. Its token is printed now, and cannot be shown again.",
)
@config_option
@json_option
def add(settings: Settings, name: str, role: Role | None, is_program: bool, as_json: bool) -> None:
    """Add a person, or a program with --token.

    The command asks for the person's password, or reads it from standard input.
    """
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
    """List the users and their roles."""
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
    """Remove a user, who is signed out at once.

    The user's name stays in the history.
    """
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
    """Give a user a new password, or a program a new token.

    The user is signed out, and the old password or token stops working.
    """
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
    """Change a user's role.

    cbm user --help says what each role may do.
    """
    users = Users(settings.post.database)
    users.set_role(users.named(name), role)
    found = users.named(name)
    _report(found, f"{found.name} now has the role {role}.", as_json)


def _new_secret(is_program: bool) -> tuple[str, str | None]:
    """Makes a token or asks for a password. Returns the hash to store, and the token if any."""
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
    """Prints the result. A token goes alone to standard output, so that it can be piped."""
    if as_json:
        print_json(_described(found) | ({"token": token} if token else {}))
        return
    print_line(text, err=bool(token))
    if token:
        print_line(token)
