"""Takes a real failure history through `cbm import`, `cbm status` and `cbm backtest --history`."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support import event, run_cbm


def report(arrays, mttf_hours, end_hours, strategies, lead_hours=168):
    """`arrays` gives each one's name, keys in the configuration and failures."""
    with TemporaryDirectory() as folder:
        config, log = Path(folder, "cbm.toml"), Path(folder, "history.jsonl")
        tables = [f"[arrays.{name}]\nlead_hours = {lead_hours}\n{keys}" for name, keys, _ in arrays]
        config.write_text("\n".join([f"[parts.module]\nmttf_hours = {mttf_hours}", *tables]))
        log.write_text("".join(f"{json.dumps(each)}\n" for each in _events(arrays, end_hours)))
        _run("import", log, "-c", config)
        assessments = _run("status", "-c", config)
        chosen = [word for strategy in strategies for word in ("-s", strategy)]
        results = _run("backtest", "--history", "-c", config, *chosen)
    scores = [found["parts"]["module"]["forecast_score"] for found in assessments]
    weeks = sum(score["weeks"] for score in scores)
    print(f"{sum(found['failures'] for found in results)} failures in {weeks} weeks")
    for bound in (90, 99):
        above = sum(score[f"above_{bound}"] for score in scores)
        print(f"Weeks above the {bound}% bound: {above} ({above / weeks:.1%})")
    print("| Strategy | Visits | Late | Stated risk | Calls at which 1% was not promised |")
    for strategy in results[0]["strategies"]:
        rows = [found["strategies"][strategy] for found in results]
        visits, late, warned = (
            sum(row[key] for row in rows) for key in ("visits", "late_visits", "warned_visits")
        )
        stated = sum(row["visits"] * (row["stated_late_share"]["value"] or 0) for row in rows)
        cells = [
            strategy,
            visits,
            f"{late} ({late / visits:.1%})",
            f"{stated / visits:.2%}",
            warned,
        ]
        print("|", " | ".join(map(str, cells)), "|")


def _events(arrays, end_hours):
    """Each failed unit was replaced at once. The backtest puts its own crew in place of that."""
    for name, _, failures in arrays:
        for number, (hours, position) in enumerate(sorted(failures)):
            for kind in ("failure", "replacement"):
                yield event(kind, hours, *position, array=name, id=f"{name}-{kind}-{number}")
        yield event("heartbeat", end_hours, array=name)


def _run(*arguments):
    result = run_cbm(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]
