"""Everything that touches the outside world: the broker, the database, files, the page and `cbm`.

The core, `cbm_daemon`, makes every decision, but has no sockets, files or clocks. It declares what
it needs as protocols, such as `Store` and `Broker`, and this package supplies them. The adapters
import the core, and the core never imports them.

| Package | Job |
|---|---|
| `mqtt/` | Receives BSKK's messages, and publishes the assessments and work orders |
| `storage/` | Keeps the events and the decisions in SQLite |
| `notify/` | Delivers alerts to people |
| `web/` | Serves the staff's page and the JSON API |
| `metrics/` | Gives the figures for Prometheus |
| `files/` | Reads journals and other tables, and writes exports |
| `reports/` | Lays out reports as tables and spreadsheets |
| `commissioning/` | Helps an installer to map a site's own messages and journals |
| `cli/` | The `cbm` command |

Read `wiring.py` first, which builds the daemon from the `Settings` (`settings.py`). `starting.py`,
`systemd.py` and `logs.py` serve the daemon's process. `language.py` words what the staff read, in
Ukrainian or English, from the translations in `locales/`.

One failure takes this path through the running daemon:

1. `mqtt/` receives BSKK's message and hands it to the core.
2. The core reads it as an event and commits it through `storage/`. Only then is the message
   acknowledged to the broker.
3. The core assesses the array, and stores the assessment with any work order and alerts.
4. `mqtt/` publishes the assessment and the order, and `notify/` sends the alerts.
5. `web/` and `metrics/` show the new status when they are next asked.
"""
