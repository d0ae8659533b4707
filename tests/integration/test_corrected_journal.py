"""A journal is corrected while the daemon runs."""

from tests.rig import until
from tests.support import modules, run_cbm


def test_a_running_daemon_withdraws_the_order_that_only_wrong_rows_called_for(daemon_for, tmp_path):
    daemon = daemon_for(modules())

    def sync(units):
        rows = (f"failure,{unit},{100 * unit}" for unit in units)
        (tmp_path / "log.csv").write_text(
            "\n".join(["type,module,hours", *rows, "heartbeat,,1200"])
        )
        assert not run_cbm("import", tmp_path / "log.csv", "--sync", "-c", daemon.config).exit_code
        until(lambda: daemon.assessment()["parts"]["module"]["failed"] == len(units))

    def open_orders():
        return daemon.query("select id from recommendations where state = 'open'")

    sync(range(1, 11))
    assert open_orders()
    sync([11])
    assert daemon.assessment()["verdict"] == "operate"
    assert not open_orders()
    sync(range(1, 11))
    assert open_orders()
