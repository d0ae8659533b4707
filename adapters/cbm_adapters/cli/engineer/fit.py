"""`cbm fit`, which tests the configured life laws against the post's history."""

from collections.abc import Sequence
from dataclasses import asdict

import click

from cbm_adapters.cli.assessment_text import estimate
from cbm_adapters.cli.options import array_option, chosen, config_option, json_option
from cbm_adapters.cli.output import print_json, print_line, print_table
from cbm_adapters.cli.posts import analysis_of, post_as_it_stands
from cbm_adapters.cli.staff.period_report import print_report_table
from cbm_adapters.language import translator
from cbm_adapters.reports.lots import lots_table
from cbm_adapters.settings import Settings
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.events.payloads import Document
from cbm_daemon.reliability.estimation import comparison
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reporting.lots import lots_until_now


@click.command()
@config_option
@array_option
@click.option("--part", help="Only this part type.")
@json_option
def fit(settings: Settings, array: str | None, part: str | None, as_json: bool) -> None:
    """Find which life law fits the post's own failures.

    For each part type, the command fits every law and says whether to keep the configured one. It
    also compares the lots. The units of all arrays are taken together, unless you name one with
    --array.
    """
    arrays = chosen(array, settings.arrays, "array")
    installed = dict.fromkeys(name for each in arrays for name in settings.parts_of(each))
    parts, post = chosen(part, installed, "part"), post_as_it_stands(settings)
    analyses = [analysis_of(post, name) for name in arrays]
    found = {
        name: _compared(name, [now for now in analyses if name in now.state.parts])
        for name in parts
    }
    only = arrays[0] if array else None
    lots = {name: records for name in parts if (records := lots_until_now(post, name, only))}
    if as_json:
        as_dicts = {name: {lot: asdict(r) for lot, r in lots[name].items()} for name in lots}
        print_json({"parts": found, "lots": as_dicts})
        return
    for name, result in found.items():
        _print(name, result)
    if lots:
        english = translator("en", settings)
        print_report_table(lots_table(lots, english), english)


def _compared(part: str, analyses: Sequence[Analysis]) -> Document:
    """Fits each life law to one part type, pooling its lives from the arrays that were analysed."""
    estimates = [now.estimates[part] for now in analyses]
    lives = comparison.pooled([found.sample.lives for found in estimates])
    law, confidence, failures = estimates[0].law, estimates[0].confidence, lives.failures
    sample = Sample(lives)
    candidates = comparison.compare_laws(law, sample, confidence)
    plausible = [found.law.name for found in comparison.plausible(candidates, sample)]
    return {
        "configured": law.name,
        "failures": failures,
        "failures_at_age_zero": sum(found.sample.dead_on_arrival for found in estimates),
        "unit_hours": lives.exposure_hours,
        "confidence": confidence,
        "laws": [
            {"law": c.law.name, **asdict(c.fit), "aic": c.aic, "plausible": c.law.name in plausible}
            for c in candidates
        ],
        "conclusion": _conclusion(law.name, plausible, failures, len(candidates)),
    }


def _conclusion(configured: str, plausible: Sequence[str], failures: int, laws: int) -> str:
    if not failures:
        return "Without a failure no law can be preferred, and the MTTF has only a lower bound."
    if failures < comparison.FEWEST_FAILURES:
        return f"It takes at least {comparison.FEWEST_FAILURES} failures to tell any laws apart."
    if len(plausible) == laws:
        return f"The data cannot tell the laws apart, so keep the configured {configured} law."
    found = f"The data cannot choose between {', '.join(plausible)}, and rule out the others."
    if len(plausible) == 1:
        found = f"The data single out the {plausible[0]} law."
    if configured in plausible:
        return f"{found} Keep the configured {configured} law."
    return f'{found} The configured {configured} law is out: consider law = "{plausible[0]}".'


def _print(part: str, found: Document) -> None:
    def figure(value: float | None) -> str | None:
        return None if value is None else f"{value:.1f}"

    print_line(
        f"{part}: {found['failures']} failed in {found['unit_hours']:.0f} unit-hours", "bold"
    )
    print_table(
        ["Law", "", "MTTF, h", "Shape", "Log-likelihood", "AIC"],
        [
            [
                law["law"],
                _remarks(law, found["configured"]),
                estimate(law["mttf_hours"]),
                estimate(law["shape"]),
                figure(law["log_likelihood"]),
                figure(law["aic"]),
            ]
            for law in found["laws"]
        ],
        text_columns=2,
    )
    if found["failures_at_age_zero"]:
        print_line(f"Failures at age zero are left out: {found['failures_at_age_zero']}.")
    print_line(found["conclusion"])
    print_line()


def _remarks(law: Document, configured: str) -> str:
    remarks = {
        "configured": law["law"] == configured,
        "ruled out": not law["plausible"],
        law["status"].replace("_", " "): law["status"].endswith("not_identified"),
    }
    return ", ".join(remark for remark, applies in remarks.items() if applies)
