"""The figures of a part type or of one of its lots, and the report's list of hot spots."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from cbm_daemon.config import Equipment, Part
from cbm_daemon.post.lots.findings import Findings
from cbm_daemon.post.post import Post
from cbm_daemon.reliability.estimation.exposure import expected_failures
from cbm_daemon.reliability.estimation.likelihood import fit
from cbm_daemon.reliability.estimation.sample import Sample
from cbm_daemon.reliability.values import Estimate, Lives
from cbm_daemon.reporting.history import History
from cbm_daemon.reporting.model import Comparison, HotSpotRecord, LotRecord, PartRecord
from cbm_daemon.reporting.period_lives import Ages, ages_within, lives_of_ages


def part_record(part: Part, lives: Lives, confidence: float) -> PartRecord:
    """Estimate the MTTF from these lives, and compare it with the part type's datasheet."""
    sample = Sample(lives)
    mttf = fit(part.datasheet.law, sample, confidence).mttf_hours
    return PartRecord(
        failures=lives.failures,
        unit_hours=lives.exposure_hours,
        mttf_hours=mttf,
        datasheet_mttf_hours=part.mttf_hours,
        expected_failures=expected_failures(part.datasheet, sample),
        against_datasheet=_compared(mttf, part.mttf_hours),
    )


def lots_until_now(post: Post, part: str, array: str | None = None) -> dict[str, LotRecord]:
    """Return each lot's figures over the whole record, in all arrays or in the named array."""
    watch = post.lot_watches[part]
    return {
        lot: _lot_record(post.equipment, watch.findings, lot, lives, cool_lives)
        for lot, lives, cool_lives in watch.lives_by_lot(array)
    }


def lots_of_period(
    equipment: Equipment, findings: Findings, histories: Iterable[History]
) -> dict[str, LotRecord]:
    """Return each lot's figures for the period. A lot that did not run in it is left out."""
    part, names = findings.part, dict[str, str | None]()
    everywhere, cool = defaultdict[str, list[Ages]](list), defaultdict[str, list[Ages]](list)
    for history in (history for history in histories if part in history.lives):
        for life in findings.lives_in(history.state):
            if life.lot and (ages := ages_within(life, history.span, *history.worn_hours[part])):
                if life.lot not in names:
                    names[life.lot] = findings.name_of(life.lot)
                everywhere[lot := names[life.lot] or life.lot].append(ages)
                if not findings.is_hot(history.state.name, life.unit):
                    cool[lot].append(ages)
    return {
        lot: _lot_record(equipment, findings, lot, lives_of_ages(ages), lives_of_ages(cool[lot]))
        for lot, ages in sorted(everywhere.items())
    }


def hot_spots_of(array: str, findings: Iterable[Findings]) -> list[HotSpotRecord]:
    return [
        HotSpotRecord(
            found.part, [*spot.position], spot.failures, spot.expected_failures, spot.is_still_hot
        )
        for found in findings
        for spot in found.hot_spots
        if spot.array == array
    ]


def confidence_of(equipment: Equipment, part: str) -> float:
    """Return the highest `confidence` among the arrays that use the part type.

    The bounds are then wide enough for each of those arrays.
    """
    users = [name for name in equipment.arrays if part in equipment.parts_of(name)]
    return max(equipment.arrays[name].confidence for name in users)


def _lot_record(
    equipment: Equipment, findings: Findings, lot: str, lives: Lives, cool_lives: Lives
) -> LotRecord:
    """Compare a lot with its datasheet and with the other lots.

    `cool_lives` are the lot's lives outside the hot spots. Only they are compared with the
    datasheet, so that the maker is not blamed for a badly cooled node.
    """
    part, confidence = equipment.parts[findings.part], confidence_of(equipment, findings.part)
    whole = part_record(part, lives, confidence)
    is_all_cool = cool_lives.exposure_hours == lives.exposure_hours
    cool = whole if is_all_cool else part_record(part, cool_lives, confidence)
    against_datasheet = cool.against_datasheet
    if against_datasheet in ("worse", "better"):
        # With 90% confidence for each lot, one good lot in ten would be blamed. So the lots share
        # the 10% chance of error: each of five lots is tested at 98%.
        shared = 1 - (1 - confidence) / max(len(findings.verdicts), 1)
        against_datasheet = part_record(part, cool_lives, shared).against_datasheet
    verdict = findings.verdicts.get(lot)
    compared = verdict if verdict and verdict.is_compared else None
    return LotRecord(
        **vars(replace(whole, against_datasheet=against_datasheet)),
        against_other_lots=compared and ("worse" if compared.is_worse else "consistent"),
        expected_by_age_and_place=compared and compared.expected_failures,
        outside_hot_spots=None if is_all_cool else cool,
    )


def _compared(mttf: Estimate, datasheet_hours: float) -> Comparison | None:
    """Say whether the datasheet's MTTF lies outside the estimate's bounds. None means no data."""
    if mttf == Estimate(None):
        return None
    if mttf.upper is not None and mttf.upper < datasheet_hours:
        return "worse"
    return "better" if mttf.lower is not None and mttf.lower > datasheet_hours else "consistent"
