"""`cbm init` and `cbm check`, which help to write a configuration."""

import asyncio
from collections.abc import Iterator
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path

import click

from cbm_adapters.cli.options import NewFile, config_option, json_option
from cbm_adapters.cli.output import hours, print_json, print_line
from cbm_adapters.cli.posts import scratch_post
from cbm_adapters.mqtt.client import client_options
from cbm_adapters.mqtt.round_trip import prove_round_trip
from cbm_adapters.notify.channels import channels
from cbm_adapters.settings import Settings, is_loopback, secret
from cbm_adapters.storage.users import Users
from cbm_daemon.assessment.model import Assessment
from cbm_daemon.assessment.pattern.wording import pattern_sentence
from cbm_daemon.errors import CbmError, StorageError


@click.command()
@click.argument("file", type=NewFile(), required=False)
@click.option(
    "-c",
    "--config",
    type=NewFile(),
    default="cbm.toml",
    help="The file to write. It is another way to give FILE.",
)
@click.option("--force", is_flag=True, help="Overwrite an existing file.")
def init(file: Path | None, config: Path, force: bool) -> None:
    """Write a sample configuration for you to edit.

    FILE is cbm.toml unless you name another. Describe your array in it, and then run cbm check.
    """
    path = file or config
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb" if force else "xb") as target:
            target.write((files("cbm_adapters") / "examples" / "starter.toml").read_bytes())
    except OSError as error:
        hint = "; --force overwrites it" if path.is_file() and not force else ""
        raise CbmError(f"{path}: {error.strerror}{hint}") from None
    print_line(f"Wrote {path}. Describe your array in it, then: cbm check -c {path}")


@click.command()
@config_option
@click.option(
    "--round-trip",
    "--broker",
    is_flag=True,
    help="Also send test messages, to prove that the broker passes each topic.",
)
@json_option
def check(settings: Settings, round_trip: bool, as_json: bool) -> None:
    """Check a configuration, and describe it in words.

    Read the description to make sure that it is of your radar.
    """
    client_options(settings.mqtt)
    secret(settings.http.password, settings.http.password_file)
    alerts = [channel.name for channel in channels(settings)]
    new = scratch_post(settings, empty=True).status.assessments
    arrays = {name: list(_describe(settings, name, new[name])) for name in settings.arrays}
    warnings = list(_warnings(settings))
    if not as_json:
        _print_description(settings, alerts, arrays, warnings)
    findings = asyncio.run(prove_round_trip(settings)) if round_trip else []
    if as_json:
        result = {"valid": True, "post": settings.post.name, "arrays": arrays, "warnings": warnings}
        result |= {"database": str(settings.post.database), "listen": settings.http.listen}
        print_json(result | ({"round_trip": list(map(asdict, findings))} if round_trip else {}))
    else:
        for finding in findings:
            print_line(finding.text, "green" if finding.passed else "bold red")
    if not all(finding.passed for finding in findings):
        raise SystemExit(1)


def _print_description(
    settings: Settings, alerts: list[str], arrays: dict[str, list[str]], warnings: list[str]
) -> None:
    mqtt = settings.mqtt
    print_line(f'The configuration of the post "{settings.post.name}" is valid.', "bold green")
    print_line(
        f"Events come from {mqtt.host}:{mqtt.port} on {', '.join(settings.sources.filters)}."
    )
    print_line(f"The history is kept in {settings.post.database}.")
    print_line(f"The page is at http://{settings.http.listen}{settings.http.prefix}/.")
    if _needs_no_sign_in(settings):
        print_line("Anyone on this machine may record work there. A proxied page needs users.")
    print_line(f"Alerts go to {', '.join(alerts) or 'nobody, as notify.urls is empty'}.")
    for name, sentences in arrays.items():
        print_line()
        print_line(f"Array {name}", "bold")
        for sentence in sentences:
            print_line(f"  {sentence}")
    for warning in warnings:
        print_line(f"Warning: {warning}", "yellow")


def _describe(settings: Settings, name: str, new: Assessment) -> Iterator[str]:
    """Describes an array in sentences. `new` is its assessment before any event."""
    config, above = settings.arrays[name], "The array"
    structure = config.structure
    for level in structure.levels:
        survives = f", and survives the loss of {level.tolerate}" * (structure.max_dark is None)
        yield f"{above} has {level.count} × {level.name}{survives}."
        above = f"Each {level.name}"
        if level.parts:
            needs = (_needed(part, n, structure.places[part].reserve) for part, n in level.parts)
            yield f"{above} needs {' and '.join(needs)}."
    if structure.max_dark is not None:
        yield f"The array survives {structure.max_dark} dark channels of {structure.channel_count}."
    if (loss := settings.max_range_loss) and config.role:
        sharing = " and ".join(settings.sectors[config.sector])
        yield f"The radar may lose {100 * loss:g}% of its range, over the channels of {sharing}."
    if not config.layout.complete:
        yield f"Channels fitted: {structure.channel_count} of {structure.channels} positions."
    for part, found in settings.parts_of(name).items():
        axes = ", ".join(structure.axes(part))
        modes = f", wears only in {', '.join(found.modes)}" if found.modes else ""
        yield (
            f"{part}: {structure.unit_count(part)} units at [{axes}], "
            f"MTTF {hours(found.mttf_hours)} h, {found.law} law{modes}."
        )
    yield f"Strategies in force: {', '.join(config.strategies)}."
    yield f"γ is {config.gamma:g}, and the crew needs {config.lead_hours:g} h."
    mttf, life = (hours(new[figure]["value"]) for figure in ("mttf_hours", "gamma_life_hours"))
    yield f"By the datasheet, its MTTF is {mttf} h and its gamma life is {life} h."
    if pattern := new.get("pattern"):
        yield pattern_sentence(pattern).text()
    if new["error"]:
        yield new["reason"]
    yield from (warning["text"] for warning in new["warnings"])


def _needed(part: str, count: int, reserve: int) -> str:
    return f"{count - reserve} of its {count} × {part}" if reserve else f"its {count} × {part}"


def _warnings(settings: Settings) -> Iterator[str]:
    """Yields warnings about valid settings that are probably mistakes, and the post's notices."""
    used = {part for name in settings.arrays for part in settings.parts_of(name)}
    yield from (f"parts.{part} is in no array" for part in settings.parts if part not in used)
    if _needs_no_sign_in(settings) and (settings.http.hosts or settings.http.prefix):
        yield (
            "a page behind a proxy needs users (cbm user add). Without users, the page is either "
            "read-only or, if the proxy sends no X-Forwarded-For, open to everyone"
        )
    for name, array in settings.arrays.items():
        if settings.max_range_loss and not array.role:
            yield f"arrays.{name} has no role, so post.max_range_loss does not count its channels"
    if settings.post.database.exists():
        yield from (notice.text() for notice in scratch_post(settings).status.notices)


def _needs_no_sign_in(settings: Settings) -> bool:
    """Returns whether anyone on this machine may record work on the page, under any name."""
    http = settings.http
    if http.password or http.password_file or not is_loopback(http.address[0]):
        return False
    try:
        return not Users(settings.post.database).has_people()
    except StorageError:  # the daemon lets nobody write while it cannot read the users
        return False
