"""The post's SQLite database.

The core knows the database only as a `Store`, a bundle of small protocols. `store.py` builds one
from a `Connection` (`connection.py`), and `schema.py` has the tables and their migrations.

**Writing.** An event from the broker is appended to the log (`events.py`) and committed, and only
then is it acknowledged. The assessment, the work order and the messages to send are committed
afterwards (`records.py`). `lock.py` sees that only one process decides at a time, and `thinning.py`
deletes old heartbeats.

**Reading.** The page and the commands read the history through an `Archive` (`archive.py`). A
`Filter` (`history_filter.py`) narrows its lists, and `unit_history.py` adds the units that each row
changed. `exporting.py` reads out the whole log.

**Copying.** `backups.py` makes and restores backups, and `replacing.py` puts one in place safely.

Two small files lie beside the database: the users (`users.py`) and the scratchpad
(`scratchpad.py`).
"""
