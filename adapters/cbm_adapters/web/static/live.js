// Keeps the page current without losing what has been typed, and says so when it cannot.
"use strict";

const POLL_MS = 1500;
const PATIENCE_MS = 6000;
const REDRAW_MS = 30000;
let answeredAt = performance.now();
let drawnAt = answeredAt;

const get = (url) => fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });

function swap(region, fresh) {
  const active = document.activeElement;
  if (region.contains(active) && active.matches("select, input:not([type=checkbox])")) {
    // An alarm outranks typing, so only a list that holds the cursor is left alone.
    if (!region.querySelector(".status")) return false;
  }
  for (const old of region.querySelectorAll("input[id], select[id], [data-keep]")) {
    const twin = fresh.querySelector(`#${CSS.escape(old.id)}`);
    if (twin) twin.replaceWith(old);
  }
  region.replaceWith(fresh);
  if (fresh.contains(active)) active.focus({ preventScroll: true });
  return true;
}

async function redraw() {
  const answer = await get(location.href);
  if (!answer.ok) throw new Error(answer.statusText);
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  let whole = true;
  for (const region of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(region.id);
    if (fresh && !fresh.isEqualNode(region)) whole = swap(region, document.adoptNode(fresh)) && whole;
  }
  document.title = page.title;
  if (whole) document.body.dataset.version = page.body.dataset.version;
  drawnAt = performance.now();
}

async function poll() {
  try {
    const version = await (await get("/pulse")).text();
    const changed = version !== document.body.dataset.version;
    if (changed || performance.now() - drawnAt > REDRAW_MS) await redraw();
    answeredAt = performance.now();
    showOffline(false);
  } catch {
    showOffline(performance.now() - answeredAt > PATIENCE_MS);
  }
  setTimeout(poll, POLL_MS);
}

function showOffline(offline) {
  document.getElementById("offline").hidden = !offline;
  document.body.classList.toggle("offline", offline);
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  event.preventDefault();
  const question = event.submitter?.dataset.confirm;
  if (form.dataset.busy || (question && !confirm(question))) return;
  const body = new URLSearchParams(new FormData(form));
  body.set("action", event.submitter.value);
  const error = form.querySelector("[data-keep]");
  form.dataset.busy = "yes";
  try {
    const answer = await fetch("/actions", { method: "POST", body, headers: { "X-Inline": "1" } });
    if (answer.ok) return location.replace(answer.url);
    error.textContent = await answer.text();
  } catch {
    error.textContent = error.dataset.offline;
  }
  delete form.dataset.busy;
});

document.addEventListener("click", (event) => {
  if (event.target.closest("[data-print]")) print();
});

if (document.querySelector("main [data-live]")) setTimeout(poll, POLL_MS);
