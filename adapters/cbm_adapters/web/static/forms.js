// Sends a form's staff action without leaving the page. If the action is recorded, the page reloads
// and says so. Otherwise a box shows the refusal, or a preview with a button to confirm it.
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
let unrecordedLines = []; // the note of a form that a redraw has removed, to be shown with the answer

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
  answerBox.hidden = true;
  document.body.classList.add("sending");
  try {
    const headers = { "X-Inline": "1" };
    const answer = await answerOf(await fetch(addressOf("/actions"), { method: "POST", body, headers }));
    if (answer.back) {
      history.replaceState({ recorded: true, undo: answer.link }, "", answer.back);
      onRecorded(answer.units);
      return location.reload();
    }
    const confirmed = () => {
      for (const [name, value] of Object.entries(answer.confirm)) body.set(name, value);
      send(body, onRecorded);
    };
    // The refusal may say that the units have changed, so the page is brought up to date first.
    unrecordedLines = [];
    if (!answer.confirm) await redraw().catch(() => null);
    answer.lines.push(...unrecordedLines);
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
  const fields = new URLSearchParams(new FormData(form));
  fields.set("action", event.submitter.value);
  form.dispatchEvent(new CustomEvent("sending", { detail: fields }));
  const action = event.submitter.value.split("/")[0];
  send(fields, (units) => {
    form.reset();
    forgetFields(form, action.replace(/-all$/, ""));
    form.dispatchEvent(new CustomEvent("recorded", { detail: { action, fields, units } }));
  });
});

// A redraw may remove a form, as when someone answers its question on another device. If a note was
// typed into that form, the person is told that it was not recorded.
let formsOnPage = draftForms();
document.addEventListener("redrawn", () => {
  const present = draftForms();
  const isGone = (form) => !present.some((other) => other.dataset.draft === form.dataset.draft);
  for (const form of formsOnPage.filter(isGone)) {
    const { note } = draftOf(form).fields;
    if (!note) continue;
    unrecordedLines = [form.dataset.gone, note];
    if (!sending) showAnswer({ lines: unrecordedLines });
  }
  formsOnPage = present;
});

// A preview confirms the fields as they were sent, so it closes as soon as any field is edited.
document.addEventListener("input", () => (answerBox.hidden = true));
document.getElementById("dismiss").onclick = () => (answerBox.hidden = true);

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-print]")) print();
  if (target.matches("[data-tick-every]")) {
    for (const box of target.form.querySelectorAll("[name=unit]")) box.checked = true;
    answerBox.hidden = true;
  }
});

// "Recorded." stands at the top of the screen, or at the bottom if it would cover a button there.
function keepClearOfButtons() {
  if (answerBox.hidden || !answerBox.classList.contains("recorded")) return;
  answerBox.classList.remove("low");
  const box = answerBox.getBoundingClientRect();
  const isCovered = (button) => {
    const { top, bottom, left, right } = button.getBoundingClientRect();
    return top < box.bottom && bottom > box.top && left < box.right && right > box.left;
  };
  const buttons = Array.from(document.querySelectorAll("main button, main .button"));
  answerBox.classList.toggle("low", buttons.some(isCovered));
}

if (history.state?.recorded) {
  const link = history.state.undo;
  history.replaceState(null, "");
  showAnswer({ lines: [answerBox.dataset.recorded], link });
  answerBox.className = "recorded";
  keepClearOfButtons();
  addEventListener("scroll", keepClearOfButtons);
  hideTimer = setTimeout(() => (answerBox.hidden = true), link ? UNDO_MS : RECORDED_MS);
}
