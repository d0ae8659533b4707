// Sends a staff action without leaving the page, and shows a refusal or a question over it.
"use strict";

const QUESTIONED = 409;
const RECORDED_MS = 4000;
const answerBox = document.getElementById("answer");
const confirmButton = document.getElementById("confirm");
let sending = false;
let hideTimer;

function showAnswer(text, onConfirm = null) {
  clearTimeout(hideTimer);
  answerBox.className = "";
  answerBox.querySelector("p").textContent = text;
  answerBox.hidden = false;
  confirmButton.hidden = !onConfirm;
  confirmButton.onclick = onConfirm;
}

function fieldsOf(form, action, units) {
  const fields = new URLSearchParams();
  for (const [name, value] of new FormData(form)) {
    const ofRow = form === draftForm && (name === "unit" || name.includes("/"));
    if (!ofRow || units.includes(name.slice(name.indexOf("/") + 1))) fields.append(name, value);
  }
  for (const unit of units) fields.append("unit", unit);
  fields.set("action", action);
  return fields;
}

async function send(body, onRecorded) {
  if (sending) return;
  sending = true;
  try {
    const answer = await fetch("/actions", { method: "POST", body, headers: { "X-Inline": "1" } });
    if (answer.redirected) {
      history.replaceState({ recorded: true, unitsAtOpening: [...seenUnits()] }, "", answer.url);
      onRecorded();
      return location.reload();
    }
    const confirmed = () => send(new URLSearchParams([...body, ["confirm", "1"]]), onRecorded);
    showAnswer(await answer.text(), answer.status === QUESTIONED ? confirmed : null);
  } catch {
    showAnswer(answerBox.dataset.offline);
  }
  sending = false;
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || event.submitter.name !== "action") return;
  event.preventDefault();
  const action = event.submitter.value;
  const units = form === draftForm ? chosenUnits(action) : [];
  const question = event.submitter.dataset.confirm?.replace("#", units.length);
  if (sending || (question && !confirm(question))) return;
  send(fieldsOf(form, action, units), () => {
    form.reset();
    if (form === draftForm) forgetRecorded(action, units);
  });
});

// A question is about what was sent, so it lapses once that is changed.
document.addEventListener("input", () => (answerBox.hidden = true));
document.getElementById("dismiss").onclick = () => (answerBox.hidden = true);

document.addEventListener("click", (event) => {
  if (event.target.closest("[data-print]")) print();
});

if (history.state?.recorded) {
  history.replaceState(null, "");
  showAnswer(answerBox.dataset.recorded);
  answerBox.className = "recorded";
  hideTimer = setTimeout(() => (answerBox.hidden = true), RECORDED_MS);
}
