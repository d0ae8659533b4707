"""The core of cbm-daemon, which decides when a phased-array antenna needs repair.

An array has thousands of modules, and keeps working while some are dead. The radar's built-in
control system (BSKK) reports each failure. After each report, this code estimates how long the
array will last by Kostanovskyi's quantile method. When a strategy calls for work, it opens an order
that tells the staff what to replace, by when, and why. `docs/glossary.md` defines the terms.

The core opens no socket or file, and is given its clocks. MQTT, SQLite, the web page and the `cbm`
command are in `adapters/cbm_adapters`, whose `wiring.py` connects them to the core.

Each package opens with an overview of its own.

| Package           | Job                                                                     |
|-------------------|-------------------------------------------------------------------------|
| `reliability`     | The mathematics: life laws, estimators and an array's chance to survive |
| `method`          | The thesis's quantile method and strategies, and our risk strategy      |
| `config`          | Describes the equipment: part types and arrays                          |
| `events`          | Turns a message into valid, typed events                                |
| `sentences`       | Words everything that the core says to people                           |
| `state`           | Works out from the events which units are down, and how old they are    |
| `assessment`      | Turns a state into estimates, a verdict and a work list                 |
| `recommendations` | Opens, revises and closes work orders                                   |
| `engine`          | Takes one array's state and order through its events, even late events  |
| `post`            | Runs all arrays against the database, with spares, windows and alerts   |
| `planning`        | Models a year of maintenance for `cbm plan`                             |
| `simulation`      | Simulates an array with its BSKK and crew, and backtests the strategies |
| `reporting`       | Reports on a period, and shows the method's working                     |
| `running`         | Keeps the service connected to the broker, publishing and alerting      |

`daemon.py` is the service's main loop, and `errors.py` has the errors that users can meet.

A failure that BSKK reports takes this path:

1. `daemon.py` takes the message from its inbox, and `events` validates it.
2. `post` commits the event to the log. Only then is the message acknowledged to the broker. The log
   is the truth: an array's state can always be derived from it again.
3. `engine` applies the event to the array's `state`, in which the unit is now down.
4. `assessment` estimates the MTTF and asks each chosen strategy for its verdict, with the formulas
   of `method` and `reliability`.
5. If work is due, `recommendations` opens an order, or revises the open order.
6. `post` commits the assessment and the order. `running` publishes both, and alerts the staff.

An event that arrives late takes a longer path, which the overview of `engine` follows.
"""

__version__ = "0.4.0"
