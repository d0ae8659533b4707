"""This package keeps the ledger of the post's spares, and forecasts whether they will last.

All arrays draw on one shelf for each part type. The stock is never stored. It is derived from the
log as the latest count, plus the deliveries, less the spares fitted since. docs/spares.md gives the
rules as the staff see them.

The main types are these:

- `Ledger` (`ledger.py`) lists one part type's counts, deliveries and uses. The `Bookkeeper`
  (`bookkeeper.py`) draws it up, and `EventDates` (`dating.py`) tells which entries came after a
  count.
- `Shelf` (`shelves.py`) is what the status shows: the stock, what the work lists need, and any
  warning. `Shelves` keeps a `Shelf` for each part type.
- `Consumer` (`demand.py`) is an array that uses the part type.
- `ForecastTask` (`forecasts.py`) computes a `Forecast`: the chance that the stock lasts until
  resupply.

**Example: the crew records a replacement, and the stock falls from 10 to 9.**

1. The array's state records that a spare was fitted. The post asks `Bookkeeper.ledger`, which sees
   that the replacements have changed and draws up the ledger again.
2. `Shelves.follow` compares the new stock with the open orders. A shortage gives a warning at
   once. The old forecast is now out of date, so `Shelves.due` lists the part type.
3. After the verdict has gone out, `running/shelf_keeper.py` computes the `ForecastTask` on another
   thread. `failures.py` forecasts how many units will fail. `demand.py` simulates the visits that
   those failures would bring, and `cover.py` adds up the chance that a visit lacks spares.
4. `Shelves.accept` takes the result, and the next status shows it.
"""

from cbm_daemon.post.spares.bookkeeper import Bookkeeper
from cbm_daemon.post.spares.demand import Consumer
from cbm_daemon.post.spares.forecasts import Forecast, ForecastTask
from cbm_daemon.post.spares.shelves import Shelf, Shelves

__all__ = ["Bookkeeper", "Consumer", "Forecast", "ForecastTask", "Shelf", "Shelves"]
