"""Writes a line to the service's log for each change that matters, and not for each heartbeat."""

import structlog

from cbm_daemon.post.array_record import News
from cbm_daemon.post.status import PostStatus

log = structlog.get_logger()


def log_changes(before: PostStatus, after: PostStatus, news: News) -> None:
    """Log each new verdict, warning and notice, and each order that has opened or closed."""
    if after is before:
        return
    for array in dict.fromkeys(assessment["array"] for assessment in news.assessments):
        now, then = after.assessments[array], before.assessments.get(array)
        if now["verdict"] != (then and then["verdict"]):
            log.info("verdict", **{k: now[k] for k in ("array", "hours", "verdict", "reason")})
        known = {warning["code"] for warning in then["warnings"]} if then else set()
        known |= {notice.code for notice in after.notices}
        for warning in now["warnings"]:
            if warning["code"] not in known:
                log.warning(warning["code"], array=array, text=warning["text"])
    for found in news.recommendations:
        facts = {key: found[key] for key in ("id", "hours", "reason")}
        if found["state"] == "closed":
            log.info("recommendation closed", **facts)
        elif found["revision"] == 1:
            log.warning("recommendation opened", units=len(found["replace"]), **facts)
    known_notices = {(n.code, n.values.get("array"), n.values.get("part")) for n in before.notices}
    for notice in after.notices:
        if (
            notice.code,
            notice.values.get("array"),
            notice.values.get("part"),
        ) not in known_notices:
            log.warning(notice.code, text=notice.text())
