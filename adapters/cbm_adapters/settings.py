"""Reads and checks the configuration file. docs/configuration.md describes every key.

The core's `Equipment` has the tables that describe the radar. `Settings` adds those for the outside
world: `[post]`, `[mqtt]`, `[http]`, `[notify]` and `[mappings]`. Each field of the classes here is
a key of the file, so none may be renamed.
"""

import ipaddress
import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from cbm_adapters.files.bytes.source import read_text
from cbm_adapters.files.equipment.position_table import read_positions
from cbm_adapters.files.records.toml import read_toml
from cbm_adapters.time_zones import check_zone, machine_zone
from cbm_daemon.config import Amount, Equipment, Name, Probability, Section
from cbm_daemon.errors import ConfigError, explain, quote
from cbm_daemon.events.mapping import Mapping, check_filter
from cbm_daemon.post.intake import Sources


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Language = Annotated[Literal["uk", "en"], BeforeValidator(_lower_case)]


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    if "\0" in str(path):
        raise ValueError("a file name cannot hold a NUL")
    return folder / path.expanduser()


File = Annotated[Path, AfterValidator(_beside_file)]
"""A path in the configuration. A relative path starts from the configuration file's folder."""


class PostSettings(Section):
    name: Name = "post"
    database: File = Field(Path("cbm.db"), validate_default=True)
    language: Language = "uk"
    silence_minutes: Amount = 15
    """How long BSKK may be silent before staff are warned. It is 0 if BSKK sends no heartbeats."""
    time_zone: Annotated[str, AfterValidator(check_zone)] | None = None
    max_range_loss: Probability | None = None
    """The share of the radar's range that all arrays with a `role` may lose together."""
    max_stop_hours: float | None = Field(None, gt=0, le=8760)
    """The longest stop for work that is allowed outside the windows."""


class MqttSettings(Section):
    host: str = Field("127.0.0.1", pattern=r"^[^\s/]{1,253}$")
    port: int = Field(1883, ge=1, le=65535)
    protocol: Literal["3.1.1", "5"] = "3.1.1"
    client_id: str | None = Field(None, min_length=1, max_length=200)
    username: str | None = None
    password: SecretStr | None = None
    password_file: File | None = None
    tls: bool = False
    ca_file: File | None = None
    cert_file: File | None = None
    key_file: File | None = None
    keepalive_seconds: int = Field(30, ge=1, le=3600)
    events_topic: Annotated[str, AfterValidator(check_filter)] | None = Field(None, min_length=1)
    topic_prefix: str | None = Field(None, pattern=r"^[^+#\x00]+$")
    embedded: bool = False
    """Whether the daemon starts a broker of its own, for a trial."""

    @field_validator("protocol", mode="before")
    @classmethod
    def _any_spelling(cls, value: Any) -> Any:
        return {"5.0": "5", "311": "3.1.1"}.get(str(value), str(value))

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.embedded and (self.uses_tls or self.protocol == "5" or not is_loopback(self.host)):
            raise ValueError("the embedded broker speaks plain MQTT 3.1.1, on loopback only")
        return self

    @property
    def uses_tls(self) -> bool:
        return self.tls or bool(self.ca_file or self.cert_file)


class HttpSettings(Section):
    listen: str = "127.0.0.1:9743"
    password: SecretStr | None = Field(None, min_length=8)
    password_file: File | None = None
    hosts: tuple[str, ...] = ()
    """The names under which people reach the page, besides localhost and plain addresses."""
    prefix: str = ""
    """The path under which a proxy serves the page, such as "/cbm"."""
    sign_in_to_read: bool = False
    shift_hours: float = Field(12, gt=0, le=168)
    """How long a person stays signed in."""

    @field_validator("listen")
    @classmethod
    def _has_port(cls, listen: str) -> str:
        _, colon, port = listen.rpartition(":")
        if not (colon and port.isascii() and port.isdigit() and int(port) < 65536):
            raise ValueError(f"{quote(listen)} is not an address and a port, like 127.0.0.1:9743")
        return listen

    @field_validator("prefix")
    @classmethod
    def _is_plain_path(cls, prefix: str) -> str:
        prefix = prefix.rstrip("/")
        if not re.fullmatch(r"(/[A-Za-z0-9_-][A-Za-z0-9_.-]*)*", prefix):
            raise ValueError(f"{quote(prefix)} is not a path in Latin letters, like /cbm")
        return prefix

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]") or "0.0.0.0", int(port)


class Recipient(Section):
    """An entry of notify.urls: a URL, or a table with the URL and the longest text it takes."""

    url: SecretStr
    max_characters: int | None = Field(None, ge=20)
    max_bytes: int | None = Field(None, ge=20)


def _url_as_table(entry: Any) -> Any:
    return entry if isinstance(entry, dict) else {"url": entry}


class NotifySettings(Section):
    urls: tuple[Annotated[Recipient, BeforeValidator(_url_as_table)], ...] = ()
    reminder_minutes: Amount = 60
    gather_seconds: float = Field(5, ge=0, le=3600)
    """Alerts that come within this time of each other are sent as one message."""
    page_url: str | None = None


def _has_only_a_role(array: Any) -> bool:
    """Returns whether an array's raw TOML table has a `role` but no limit on its losses."""
    if not isinstance(array, dict) or not array.get("role"):
        return False
    levels = array["levels"] if isinstance(array.get("levels"), list | tuple) else ()
    tolerances = [level.get("tolerate") for level in levels if isinstance(level, dict)]
    limits = map(array.get, ("max_dark_channels", "max_range_loss", "max_sidelobe_rise_db"))
    return all(limit is None for limit in (*tolerances, *limits))


class Settings(Equipment):
    """The whole configuration. It is also an `Equipment`, so it can be passed to the core."""

    post: PostSettings = PostSettings()
    mqtt: MqttSettings = MqttSettings()
    http: HttpSettings = HttpSettings()
    notify: NotifySettings = NotifySettings()
    mappings: dict[Name, Mapping] = {}

    @property
    def time_zone(self) -> ZoneInfo:
        return ZoneInfo(self.post.time_zone) if self.post.time_zone else machine_zone()

    @model_validator(mode="before")
    @classmethod
    def _post_limits_arrays(cls, table: Any) -> Any:
        """Copies `post.max_range_loss` to each array that has a role and no limit of its own.

        Every array needs a limit, and no array may lose more range alone than the whole radar may.
        """
        post, arrays = (
            table.get(k) if isinstance(table, dict) else None for k in ("post", "arrays")
        )
        if not (isinstance(post, dict) and isinstance(arrays, dict) and "max_range_loss" in post):
            return table
        try:
            loss = PostSettings(max_range_loss=post["max_range_loss"]).max_range_loss
        except ValidationError:
            loss = 0.5  # a valid stand-in, so the error is reported only for [post]
        limited = {
            name: {**array, "max_range_loss": loss} if _has_only_a_role(array) else array
            for name, array in arrays.items()
        }
        return {**table, "arrays": limited}

    @model_validator(mode="after")
    def _range_has_arrays(self) -> Self:
        if self.max_range_loss and not any(array.role for array in self.arrays.values()):
            raise ValueError(
                'post.max_range_loss needs arrays with role = "transmit", "receive" or "both"'
            )
        return self

    @property
    def max_range_loss(self) -> float | None:
        return self.post.max_range_loss

    @property
    def max_stop_hours(self) -> float | None:
        return self.post.max_stop_hours

    @property
    def page_url(self) -> str:
        """The address of the page, for the links in alerts and dashboards."""
        return (self.notify.page_url or f"http://{self.http.listen}{self.http.prefix}").rstrip("/")

    @property
    def events_topic(self) -> str:
        return self.mqtt.events_topic or f"bskk/{self.post.name}/events"

    @property
    def sources(self) -> Sources:
        """The topics that the daemon takes events from, with their mappings."""
        return Sources(self.events_topic, list(self.mappings.values()))

    @property
    def topic_prefix(self) -> str:
        return (self.mqtt.topic_prefix or f"cbm/{self.post.name}").rstrip("/")


def load_settings(path: Path) -> Settings:
    if not path.exists():
        raise ConfigError(f"{path} does not exist. Name another with -c, or write one: cbm init")
    return validate_settings(read_toml(path), path)


def validate_settings(table: dict[str, Any], path: Path) -> Settings:
    """Checks a configuration that was read from `path`, and raises `ConfigError` if it is wrong."""
    folder = path.absolute().parent
    context = {"folder": folder, "read_positions": partial(read_positions, folder)}
    try:
        # A missing [post] is validated as empty, which puts the default database in `folder`.
        return Settings.model_validate({"post": {}} | table, context=context)
    except ValidationError as error:
        raise ConfigError(f"{path}: {explain(error)}") from None


def secret(value: SecretStr | None, file: Path | None) -> str | None:
    """Returns a password from its file if one is named, or else as the configuration gives it."""
    if file is None:
        return value.get_secret_value() if value else None
    if not (text := read_text(file).strip()):
        raise ConfigError(f"{file} holds no password")
    return text


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
