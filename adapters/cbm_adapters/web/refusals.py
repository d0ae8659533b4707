"""Turns an error into an HTTP answer: a refusal, or a request to confirm an action."""

import re
from collections.abc import Callable, Sequence

from aiohttp import web

from cbm_adapters.language import Translator, marked
from cbm_adapters.web.credentials import VISITOR, NotSignedIn
from cbm_adapters.web.guard import Denied
from cbm_adapters.web.site import SITE, as_html, as_json, common_values, translator_for
from cbm_daemon.errors import CbmError, StorageError
from cbm_daemon.events.payloads import Document
from cbm_daemon.post.staff import NeedsConfirmation
from cbm_daemon.sentences import Refusal, say

# The event fields that a form fills, and that a rejection names by their keys.
_FIELDS = {
    "array": marked("Array"),
    "part": marked("Part"),
    "position": marked("Position"),
    "hours": marked("Hour"),
    "serial": marked("Serial number"),
    "unit": marked("unit"),
}
_ROW_OF_LIST = re.compile(r"^units\[\d+\]: ")
_QUOTED_OR_WORD = re.compile(r"""(?<!\w)(['"]).*?(?:\1|…)|[\w.-]*\w""")


class NotRecorded(CbmError):
    """Stops a form that needs a preview first, or that is out of date.

    Its lines are already translated. A preview has a `fingerprint`, which the form sends back to
    confirm it.
    """

    status = 409

    def __init__(self, lines: Sequence[str], fingerprint: str | None = None) -> None:
        super().__init__(" ".join(lines))
        self.lines, self.fingerprint = list(lines), fingerprint


def refusal(
    request: web.Request, error: CbmError, form: Sequence[tuple[str, str]] = ()
) -> web.Response:
    """Answers with the error in the form that the client can use.

    The API gets JSON in English. `forms.js` gets translated lines as JSON, and a browser without
    scripts gets a page. `form` has the fields that were sent, so that this page can send them again
    with a confirmation.
    """
    status = status_of(error)
    if request.path.startswith("/api/"):
        return as_json({"error": str(error)}, status)
    _ = translator_for(request)
    if VISITOR not in request:  # the guard refused it, so it must not see our page's header
        return web.Response(text=reason_text(_, error), status=status)
    answer: Document = {"lines": _lines(_, error), "confirm": None, "link": None}
    if isinstance(error, NeedsConfirmation):
        answer["confirm"] = {"confirm": 1}
    if isinstance(error, NotRecorded) and error.fingerprint:
        answer["confirm"] = {"confirm": 1, "seen": error.fingerprint}
    if isinstance(error, NotSignedIn):
        address = request.app[SITE].link("/sign-in", back=dict(form).get("back"))
        answer["link"] = {"href": address, "text": _("Sign in")}
    if "X-Inline" in request.headers:
        return as_json(answer, status)
    again = [(name, value) for name, value in form if name != "password"]
    return as_html(
        "refusal.html", common_values(request) | {"answer": answer, "again": again}, status
    )


def status_of(error: CbmError) -> int:
    return 503 if isinstance(error, StorageError) else getattr(error, "status", 400)


def reason_text(_: Translator, error: CbmError) -> str:
    """Words an error for the staff, in their language."""
    return " ".join(_lines(_, error))


def _lines(_: Translator, error: CbmError) -> list[str]:
    if isinstance(error, NotRecorded):
        return error.lines
    if isinstance(error, NeedsConfirmation):
        return [_(found) for found in (*error.sentences, say("confirm_to_record"))]
    if isinstance(error, Refusal):
        return [_(error.sentence)]
    if isinstance(error, StorageError):
        return [
            _(
                "The database cannot be used. Call the engineer. The error is: {error}",
                error=str(error),
            )
        ]
    if isinstance(error, Denied):
        return [_(str(error))]
    # A rejection is worded for whoever sends events. Someone who fills a form never sees a key.
    fields = {key: _(name).lower() for key, name in _FIELDS.items() if _.language != "en"}
    return [_reworded(_, _ROW_OF_LIST.sub("", str(error)), fields | _display_names(_))]


def rejection_wording(_: Translator) -> Callable[[str], str]:
    """Returns a function that words the reason for a rejected message.

    Each name is given as the staff know it, followed by its key in brackets, because whoever
    repairs the sender needs the key.
    """
    names = {key: f"{name} ({key})" for key, name in _display_names(_).items() if name != key}
    return lambda reason: _reworded(_, reason, names)


def _display_names(_: Translator) -> dict[str, str]:
    """Maps the key of each array, level and part type to the name that the staff see."""
    if (equipment := _.names.equipment) is None:
        return {}
    levels = {level.name for array in equipment.arrays.values() for level in array.levels}
    names = {name: _.names.array(name) for name in equipment.arrays}
    names |= {name: _.names.level(name) for name in levels}
    return names | {name: _.names.part(name) for name in equipment.parts}


def _reworded(_: Translator, reason: str, names: dict[str, str]) -> str:
    """Translates a rejection and replaces each key in it by its name. Quoted text is left alone."""
    text = _.rejection(reason)
    return _QUOTED_OR_WORD.sub(lambda word: names.get(word[0], word[0]), text)
