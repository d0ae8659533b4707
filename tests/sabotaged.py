"""The cbm command, with faults that a test switches on by files beside the configuration."""

import sys
import time
from pathlib import Path

from cbm_adapters.cli.main import main
from cbm_adapters.storage.connection import Connection
from cbm_daemon.post import array_monitor

folder = Path(sys.argv[-1]).parent
true_time, true_assess, true_transaction = time.time, array_monitor.assess, Connection.transaction


def wall_clock():
    offset = folder / "clock offset"
    return true_time() + float(offset.read_text() or 0 if offset.exists() else 0)


def assess(now):
    if (folder / f"break {now.state.name}").exists():
        raise ZeroDivisionError("sabotaged")
    return true_assess(now)


def transaction(self):
    """Root may write to any file, so SQLite is made to refuse as it would on such a disk."""
    self.run(f"pragma query_only = {(folder / 'read-only').exists():d}")
    return true_transaction(self)


time.time, array_monitor.assess, Connection.transaction = wall_clock, assess, transaction
main()
