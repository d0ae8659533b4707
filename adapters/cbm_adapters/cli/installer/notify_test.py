"""`cbm notify-test`."""

import click

from cbm_adapters.cli.options import config_option, json_option
from cbm_adapters.cli.output import print_json, print_line
from cbm_adapters.notify.channels import channels
from cbm_adapters.settings import Settings
from cbm_daemon.errors import ConfigError, DeliveryError


@click.command("notify-test")
@config_option
@json_option
def notify_test(settings: Settings, as_json: bool) -> None:
    """Send a test alert to everyone who gets alerts.

    The message goes to each entry of notify.urls in the configuration. The exit status is 1 if any
    of them could not be delivered.
    """
    if not settings.notify.urls:
        raise ConfigError("notify.urls is empty, so alerts reach nobody")
    errors: dict[str, str | None] = {}
    for channel in channels(settings):
        try:
            channel.send_now([{"kind": "test"}])
            errors[channel.name] = None
        except DeliveryError as error:
            errors[channel.name] = str(error)
    for name, reason in errors.items():
        if as_json:
            print_json({"channel": name, "delivered": reason is None, "error": reason})
        else:
            print_line(f"{name}: NOT delivered. {reason}" if reason else f"{name}: delivered")
    if any(errors.values()):
        raise SystemExit(1)
