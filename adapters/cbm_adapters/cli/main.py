"""The entry point of `cbm`, and the list of its commands.

A command's module is imported only when the command is used. So the daemon, which is `cbm run`,
does not hold the libraries of the other commands in memory.
"""

import gc
import importlib
import io
import os
import sys
from typing import Any

import click

from cbm_daemon.errors import CbmError, printable

# The sections of `cbm --help`, in order. Each command is given as "module:function".
_SECTIONS = {
    "Commands for the staff": {
        "status": "staff.status:status",
        "worklist": "staff.what_if:worklist",
        "readiness": "staff.readiness:show_readiness",
        "what-if": "staff.what_if:what_if",
        "acknowledge": "staff.actions:acknowledge",
        "take-over": "staff.actions:take_over",
        "shelve": "staff.actions:shelve",
        "narrow": "staff.actions:narrow",
        "widen": "staff.actions:widen",
        "note": "staff.actions:note",
        "close-note": "staff.actions:close_note",
        "replace": "staff.actions:replace",
        "swap": "staff.actions:swap",
        "correct": "staff.actions:correct",
        "fail": "staff.actions:fail",
        "retract": "staff.actions:retract",
        "settle": "staff.actions:settle",
        "stock": "staff.shelf:stock",
        "deliver": "staff.shelf:deliver",
        "meter": "staff.actions:meter",
        "window": "staff.windows:window",
        "history": "staff.history:history",
        "serial": "staff.history:serial",
        "report": "staff.period_report:report",
        "claim": "staff.claim:claim",
    },
    "Commands for the installer": {
        "demo": "installer.demo:demo",
        "init": "installer.setup:init",
        "check": "installer.setup:check",
        "listen": "installer.listen:listen",
        "run": "installer.run:run",
        "import": "installer.transfer:import_events",
        "export": "installer.transfer:export_events",
        "backup": "installer.backup:backup",
        "restore": "installer.backup:restore",
        "upgrade-preview": "installer.upgrade_preview:upgrade_preview",
        "user": "installer.users:user",
        "schema": "installer.schema:schema",
        "notify-test": "installer.notify_test:notify_test",
    },
    "Commands for the reliability engineer": {
        "replay": "engineer.replay:replay",
        "explain": "engineer.explain:explain",
        "fit": "engineer.fit:fit",
        "plan": "engineer.plan:plan",
        "backtest": "engineer.backtest:backtest",
        "simulate": "engineer.simulate:simulate",
    },
}
_COMMANDS = {name: place for section in _SECTIONS.values() for name, place in section.items()}


class _Commands(click.Group):
    """A group that imports its commands on demand, and lists them by who uses them."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, function = _COMMANDS[cmd_name].split(":")
        command: click.Command = getattr(
            importlib.import_module(f"cbm_adapters.cli.{module}"), function
        )
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = formatter.width - 6 - max(map(len, _COMMANDS))
        for title, names in _SECTIONS.items():
            commands = [(name, self.get_command(ctx, name)) for name in names]
            with formatter.section(title):
                formatter.write_dl(
                    [(name, found.get_short_help_str(width)) for name, found in commands if found]
                )

    def invoke(self, ctx: click.Context) -> Any:
        """Runs the command. A `CbmError` becomes a plain message and exit status 1."""
        try:
            return super().invoke(ctx)
        except CbmError as error:
            lines = map(printable, str(error).split("\n"))
            raise click.ClickException("\n".join(lines)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cbm-daemon")
def cbm() -> None:
    """Tells when to replace the units of a phased-array antenna, which ones, and why.

    For more about one command, add --help to it: cbm status --help
    """
    from cbm_adapters.logs import configure_logs

    configure_logs()


def main() -> None:
    # Our matrices are tiny, and BLAS threads only spin. This must precede NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # One large snapshot makes 10,000 objects. By default, Python would search them for garbage
    # after every 700, which takes as long as reading the snapshot.
    gc.set_threshold(20_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    cbm(prog_name="cbm")
