"""Reads the orders of formats 1 to 4, which were stored with flags in place of a phase."""

from cbm_daemon.events.payloads import Document


def with_phase(stored: Document, published: Document) -> Document:
    """Converts an order that was stored under the key `case` into the fields of a `Progress`.

    `published` is the order's latest revision.
    """
    closing, waiting = stored.get("closing"), stored.get("before_call")
    entered = [closing["hours"] if closing else published["hours"], 1 << 62]
    found = {name: stored[name] for name in ("number", "severity", "escalations")}
    found |= {"phase": _phase(stored), "entered": entered, "call": _call(stored, published)}
    if waiting:
        found["earlier_call"] = _call(waiting, published)
    if stored.get("outcome"):
        # The first release kept nothing of a closed order, so none of its units can come back.
        failed_before = stored.get("listed_before") if closing else stored["since"]
        units_left = closing["units_left"] if closing else 1 << 62
        found["closing"] = {"failed_before": failed_before or entered, "units_left": units_left}
    return found


def _phase(stored: Document) -> str:
    if outcome := stored.get("outcome"):
        return "done_in_part" if stored.get("can_wait") else str(outcome)
    if stored.get("can_wait"):
        return "can_wait"
    if stored.get("listed_before"):
        return "in_progress"
    return "due_again" if stored.get("before_call") else "due"


def _call(stored: Document, published: Document) -> Document:
    # The first three formats kept the due hour only in the published order.
    due = stored.get("due") or {
        "hours": published["due_hours"],
        "basis": published.get("due_basis", ""),
        "set_hours": published["hours"],
        "earlier_hours": published["due_hours"],
    }
    return {
        "key": stored.get("called"),
        "last_repair": stored["since"],
        "margin": stored.get("margin_at_call"),
        "worst_severity": max(stored["severity"], min(stored["escalations"], 2)),
        "due": due,
    }
