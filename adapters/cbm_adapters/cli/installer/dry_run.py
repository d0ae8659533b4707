"""What `cbm import --dry-run` shows of a file: its first rows as events, and a mapping to paste."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any

from cbm_adapters.cli.output import print_line
from cbm_adapters.commissioning.columns import sampled_columns
from cbm_adapters.commissioning.proposal import Proposal, propose
from cbm_adapters.commissioning.wording import described, shortened
from cbm_adapters.files.events.event_file import EventFile, Record
from cbm_adapters.settings import Settings
from cbm_daemon.errors import CbmError
from cbm_daemon.events.mapping import Mapping
from cbm_daemon.events.payloads import Document

_ROWS_SHOWN = 5


@dataclass(frozen=True)
class FilePreview:
    """The first rows of one file as events, and a proposed mapping if the file needs one."""

    file: str
    records: list[Record] = field(default_factory=list)
    """The first five rows. If there is a proposal, they were read with the proposed mapping."""
    proposal: Proposal | None = None
    name: str = ""
    """A name for the proposed mapping that the configuration does not use yet, such as `journal`.
    """

    def as_json(self) -> Document:
        rows = [
            {
                "place": r.place,
                "events": [event.as_json() for event in r.events],
                "reason": r.reason,
            }
            for r in self.records
        ]
        toml = "\n".join(self.proposal.toml(self.name)) if self.proposal else None
        return {"file": self.file, "rows": rows, "proposed_mapping": toml}

    def print(self) -> None:
        if self.proposal:
            print_line(f"{self.file} may be read with this mapping:", "yellow")
            for line in ("", *self.proposal.toml(self.name), ""):
                print_line(line)
            print_line(
                f"Put it at the end of the configuration, and add --mapping {self.name}. "
                "With it, the first rows become:",
                "yellow",
            )
        for record in self.records:
            print_line(f"{self.file}, {record.place}:  {shortened(_text(record.content))}", "bold")
            for event in record.events:
                print_line(f"  event: {described(event.as_json())}", "green")
            if record.reason:
                print_line(f"  bad: {record.reason}", "red")
            elif not record.events:
                print_line("  no event")


def preview_file(settings: Settings, file: EventFile, *, is_mapped: bool) -> FilePreview:
    """Reads the first rows of a file, and proposes a mapping if its columns need one.

    Nothing is proposed if the user named a mapping (`is_mapped`) and that gives events. An
    unreadable file gives an empty preview; the import itself then reports the error.
    """
    records = _first_records(file)
    if is_mapped and any(record.events for record in records):
        return FilePreview(file.source.name, records)
    with suppress(CbmError):
        if file.table and (proposal := _proposal(settings, file)):
            given = file.mapping.defaults if file.mapping else {}
            defaults = proposal.defaults | given
            mapping = Mapping.model_validate(proposal.table() | {"defaults": defaults})
            names = (f"journal{number or ''}" for number in range(len(settings.mappings) + 1))
            name = next(name for name in names if name not in settings.mappings)
            proposed = _first_records(replace(file, mapping=mapping))
            return FilePreview(file.source.name, proposed, proposal, name)
    return FilePreview(file.source.name, records)


def _proposal(settings: Settings, file: EventFile) -> Proposal | None:
    proposal = propose(settings, sampled_columns(file.source, settings))
    return proposal if proposal.fields.keys() - {"note"} or proposal.values else None


def _first_records(file: EventFile) -> list[Record]:
    try:
        return list(islice(chain.from_iterable(file.pages()), _ROWS_SHOWN))
    except CbmError:
        return []


def _text(content: Any) -> str:
    if isinstance(content, dict) and all(isinstance(value, str) for value in content.values()):
        return " | ".join(content.values())
    return content if isinstance(content, str) else repr(content)
