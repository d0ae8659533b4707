"""Sets out the computation of one state: its terms, its figures and its tests."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import array_figures
from cbm_daemon.assessment.model import estimate_json
from cbm_daemon.assessment.strategies import STRATEGY_NAMES, most_urgent, rule
from cbm_daemon.method.quantile_method import Terms, terms
from cbm_daemon.reliability.estimation.tally import spread_ages
from cbm_daemon.reporting.explanation.failures import Counted
from cbm_daemon.reporting.explanation.model import FailureRow, PartWorking, Standing, Term

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Working:
    """Sets out the working of one analysed state."""

    now: Analysis

    def standing(self, with_terms_of: Collection[str] = ()) -> Standing:
        """Return the array's figures and tests, with every term of the named part types."""
        parts = dict(self._standing["parts"])
        for part in with_terms_of:
            found = self._terms[part]
            listed = [_term(found, index) for index in range(found.ages.size)] if found else []
            parts[part] = {**parts[part], "all_terms": listed}
        return {**self._standing, "parts": parts}

    def row(
        self, number: int, failure: Counted, counted: Sequence[Counted], *, with_terms: bool
    ) -> FailureRow:
        """Return the row of one failure, with the figures of this state.

        `counted` must include every failure that this state counts at the same hours.
        """
        part = failure.part
        standing = self.standing([part] if with_terms else [])
        working = standing["parts"][part]
        age_hours, term = self._place(failure, counted)
        return {
            "number": number,
            "part": part,
            "position": self.now.state.position(part, failure.unit),
            "hours": failure.hours,
            "age_hours": term["age_hours"] if term else age_hours,
            "seen_working_age_hours": failure.seen_age_hours,
            "found_down_age_hours": None if failure.seen_age_hours is None else failure.age_hours,
            "at_risk": term["at_risk"] if term else None,
            "previous_probability": term["previous_probability"] if term else None,
            "unwatched_hazard": term["unwatched_hazard"] if term else None,
            "probability": term["probability"] if term else None,
            "quantile": term["quantile"] if term else None,
            "term_hours": term["term_hours"] if term else None,
            "is_pooled": bool(term) and self._is_pooled(part),
            "other_terms": working["terms"] - bool(term),
            "other_terms_hours": working["terms_hours"] - (term["term_hours"] if term else 0.0),
            "mttf_hours": working["mttf_hours"],
            **standing,
        }

    def _place(self, failure: Counted, counted: Sequence[Counted]) -> tuple[float, Term | None]:
        """Return the age that the method gives this failure, and the failure's term if it has one.

        Failures of the same age take successive terms, beginning with those of earlier cycles.
        """
        part, age = failure.part, failure.age_hours
        alike = (part, age, failure.seen_age_hours)
        later = sum(
            other > failure and (other.part, other.age_hours, other.seen_age_hours) == alike
            for other in counted
        )
        sample, found = self.now.estimates[part].sample, self._terms[part]
        if failure.seen_age_hours is not None:
            intervals = sample.lives.between_inspections
            shared = (intervals == (failure.seen_age_hours, age)).all(axis=1)
            age, later = float(np.sort(spread_ages(intervals)[shared])[-1 - later]), 0
        if found is None:
            return age, None
        if self._is_pooled(part):
            return age, _term(found, int(np.abs(found.ages - age).argmin()))
        # A failure whose probability is 1 gives no term. It is always the last of its age.
        failed = sample.tally.spread
        place = round(failed.counts[failed.ages == age].sum()) - 1 - later
        indexes = np.flatnonzero(found.ages == age)
        return age, _term(found, indexes[place]) if place < indexes.size else None

    def _is_pooled(self, part: str) -> bool:
        """Tell whether the history is so long that failures of nearly the same age share a term."""
        return self.now.estimates[part].sample.lives.earlier is not None

    @cached_property
    def _terms(self) -> dict[str, Terms | None]:
        return {part: terms(found.law, found.sample) for part, found in self.now.estimates.items()}

    @cached_property
    def _standing(self) -> Standing:
        now, figures = self.now, array_figures(self.now)
        rulings = {name: rule(name, now) for name in STRATEGY_NAMES}
        return {
            "assessed_hours": now.state.hours,
            "cycle_hours": now.state.cycle_hours,
            "parts": {part: self._part(part) for part in now.state.parts},
            "reliability": figures["reliability"],
            "array_mttf_hours": figures["mttf_hours"],
            "gamma_life_hours": figures["gamma_life_hours"],
            "residual_life_hours": figures["residual_life_hours"],
            "margin": now.margin,
            "strategy_tests": {name: ruling.test for name, ruling in rulings.items()},
            "strategies": {name: ruling.verdict for name, ruling in rulings.items()},
            "verdict": most_urgent(rulings[name] for name in now.config.strategies).verdict,
        }

    def _part(self, part: str) -> PartWorking:
        estimates, found = self.now.estimates[part], self._terms[part]
        source, used = estimates.chosen
        return {
            "law": estimates.law.name,
            "shape": estimates.law.shape if estimates.law.has_shape else None,
            "failures": estimates.failures,
            "terms": round(found.counts.sum()) if found else 0,
            "terms_hours": float((found.term_hours * found.counts).sum()) if found else 0.0,
            "mttf_hours": estimate_json(estimates.quantile) if estimates.quantile else None,
            "source": source,
            "used_mttf_hours": estimate_json(used),
            "duty": estimates.duty,
            "down_at_cycle_start": int(self.now.cycle_condition.down[part].sum()),
            "unsure": len(self.now.state.unsure(part)),
        }


def _term(found: Terms, index: int) -> Term:
    probability = found.probability.item(index)
    previous = found.probability.item(index - 1) if index else 0.0
    unwatched = found.unwatched_hazard.item(index)
    unwatched -= found.unwatched_hazard.item(index - 1) if index else 0.0
    own_hazard = math.log1p(-previous) - math.log1p(-probability) - unwatched
    return {
        "age_hours": found.ages.item(index),
        "failures": round(found.counts.item(index)),
        "at_risk": round(found.at_risk.item(index)) if own_hazard > _ROUNDING else None,
        "previous_probability": previous,
        "unwatched_hazard": unwatched,
        "probability": probability,
        "quantile": found.quantile.item(index),
        "term_hours": found.term_hours.item(index),
    }
