"""Every command and option says what it is for, and the lists of commands cut nothing short."""

import click
import pytest

from cbm_adapters.cli.main import cbm


def commands_under(command, path=()):
    yield path, command
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from commands_under(command.get_command(None, name), (*path, name))


COMMANDS = dict(commands_under(cbm))
GROUPS = [path for path, command in COMMANDS.items() if isinstance(command, click.Group)]


@pytest.mark.parametrize("path", GROUPS, ids=lambda path: " ".join(("cbm", *path)))
def test_each_summary_fits_one_line_of_an_80_column_terminal(path):
    context = click.Context(COMMANDS[path], terminal_width=78)  # click keeps two columns free
    lines = [" ".join(line.split()) for line in context.get_help().splitlines()]
    for name in COMMANDS[path].list_commands(context):
        summary = COMMANDS[(*path, name)].help.splitlines()[0]
        assert f"{name} {summary}" in lines


def test_every_option_is_explained():
    unexplained = [
        (path, option.opts)
        for path, command in COMMANDS.items()
        for option in command.params
        if isinstance(option, click.Option)
        and not option.hidden
        and not (option.help or "").partition("[default")[0]
    ]
    assert not unexplained
