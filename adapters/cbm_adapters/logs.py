"""Sends the process's log to standard error.

A terminal gets readable lines. Anything else, such as systemd's journal, gets one JSON object on
each line.
"""

import logging
import sys
from contextlib import suppress

import structlog
from structlog.typing import Processor


class _Stderr:
    """Writes log lines, and ignores errors, so that a log on a full disk cannot stop the daemon."""

    def msg(self, line: str) -> None:
        with suppress(OSError):
            sys.stderr.write(f"{line}\n")
            sys.stderr.flush()

    debug = info = warning = error = exception = critical = msg


def configure_logs(level: int = logging.INFO) -> None:
    rendering: list[Processor] = [
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
        structlog.processors.JSONRenderer(),
    ]
    if sys.stderr.isatty():
        # Values are shown as their repr, so a control code in an event stays text.
        readable = structlog.dev.ConsoleRenderer(
            repr_native_str=True, sort_keys=False, exception_formatter=structlog.dev.plain_traceback
        )
        rendering = [structlog.processors.TimeStamper(fmt="%H:%M:%S", utc=False), readable]
    processors = [structlog.processors.add_log_level, *rendering]
    structlog.configure(
        processors=processors,
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Stderr(),
    )
    handler = logging.StreamHandler()
    formatter = structlog.stdlib.ProcessorFormatter
    handler.setFormatter(formatter(processors=[formatter.remove_processors_meta, *processors]))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
