// Sends a staff action without leaving the page, and shows a refusal or a question over it.
"use strict";

const RECORDED_MS = 4000;
const UNDO_MS = 20000;
const answerBox = document.getElementById("answer");
const confirmButton = document.getElementById("confirm");
const answerLink = document.createElement("a");
answerLink.className = "button";
confirmButton.before(answerLink);
let sending = false;
let hideTimer;

function showAnswer({ lines, link }, onConfirm = null) {
  clearTimeout(hideTimer);
  answerBox.className = onConfirm ? "question" : "";
  answerBox.querySelector("p").textContent = lines.join("\n");
  answerBox.hidden = false;
  answerLink.hidden = !link;
  if (link) Object.assign(answerLink, link);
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

// Another site's page, or a proxy in trouble, answers with something other than JSON.
async function answerOf(response) {
  const isJson = response.headers.get("Content-Type")?.startsWith("application/json");
  if (isJson) return response.json();
  if (response.status >= 500) throw new Error(response.statusText);
  return { lines: [await response.text()] };
}

async function send(body, onRecorded) {
  if (sending) return;
  sending = true;
  document.body.classList.add("sending");
  try {
    const headers = { "X-Inline": "1" };
    const answer = await answerOf(await fetch(addressOf("/actions"), { method: "POST", body, headers }));
    if (answer.back) {
      const state = { recorded: true, undo: answer.link, unitsAtOpening: [...seenUnits()] };
      history.replaceState(state, "", answer.back);
      onRecorded();
      return location.reload();
    }
    const confirmed = () =>
      send(new URLSearchParams([...body, ...Object.entries(answer.confirm)]), onRecorded);
    showAnswer(answer, answer.confirm ? confirmed : null);
  } catch {
    showAnswer({ lines: [answerBox.dataset.offline] });
  }
  document.body.classList.remove("sending");
  sending = false;
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || event.submitter.name !== "action") return;
  event.preventDefault();
  const action = event.submitter.value;
  const units = form === draftForm ? chosenUnits(action) : [];
  send(fieldsOf(form, action, units), () => {
    form.reset();
    if (form === draftForm) forgetRecorded(action, units);
  });
});

// A question is about what was sent, so it lapses once that is changed.
document.addEventListener("input", () => (answerBox.hidden = true));
document.getElementById("dismiss").onclick = () => (answerBox.hidden = true);

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-print]")) print();
  if (target.matches("[data-tick-every]")) {
    for (const box of target.form.querySelectorAll("[name=unit]")) box.checked = true;
    answerBox.hidden = true;
  }
});

if (history.state?.recorded) {
  const link = history.state.undo;
  history.replaceState(null, "");
  showAnswer({ lines: [answerBox.dataset.recorded], link });
  answerBox.className = "recorded";
  hideTimer = setTimeout(() => (answerBox.hidden = true), link ? UNDO_MS : RECORDED_MS);
}
