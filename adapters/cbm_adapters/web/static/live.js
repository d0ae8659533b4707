// Keeps the page current without losing what has been typed, and says so when it cannot.
"use strict";

const POLL_MS = 1500;
const PATIENCE_MS = 6000;
const REDRAW_MS = 30000;
const SIGNED_OUT = 401;
let answeredAt = performance.now();
let drawnAt = answeredAt;

// The address of one of our pages. A proxy may serve them all under a prefix such as /cbm.
const addressOf = (path) => document.body.dataset.prefix + path;

// Each live region as the daemon last sent it, before scripts and people changed it.
const served = new Map(
  Array.from(document.querySelectorAll("[data-live]"), (region) => [region.id, region.outerHTML]),
);

// A page with nothing live of its own, such as a report, takes its banner from a cheap one.
const isLive = Boolean(document.querySelector("main [data-live]"));
const source = () => (isLive ? location.href : addressOf(`/help?lang=${document.documentElement.lang}`));

const stalePrefix = document.querySelector("title").dataset.stale;
const plainTitle = (page) => page.title.replace(stalePrefix, "");
const ownTitle = plainTitle(document);
let title = ownTitle;
const content = document.querySelector("main");

const get = (url) => fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });

function swap(region, fresh) {
  const active = document.activeElement;
  if (region.contains(active) && active.matches("select, input:not([type=checkbox])")) {
    // An alarm outranks typing, so only a list that holds the cursor is left alone.
    if (!region.querySelector(".status")) return false;
  }
  const picked = [];
  for (const old of region.querySelectorAll("input[id], select[id], details[id]")) {
    const twin = fresh.querySelector(`#${CSS.escape(old.id)}`);
    if (!twin) continue;
    if (old.matches("details")) twin.open = old.open;
    else if (old.type !== "radio") twin.replaceWith(old);
    // The daemon marks the choice that it offers, unless a person has picked another.
    else if (old.checked && !old.defaultChecked && !twin.disabled) picked.push(twin);
  }
  region.replaceWith(fresh);
  for (const radio of picked) radio.checked = true;
  const href = region.contains(active) && active.getAttribute("href");
  const focused = href ? fresh.querySelector(`a[href="${CSS.escape(href)}"]`) : active;
  if (fresh.contains(focused)) focused.focus({ preventScroll: true });
  return true;
}

async function pageAt(address) {
  const answer = await get(address);
  if (!answer.ok) throw new Error(answer.statusText);
  return new DOMParser().parseFromString(await answer.text(), "text/html");
}

async function redraw() {
  const page = await pageAt(source());
  let whole = true;
  for (const region of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(region.id);
    if (!fresh || !region.isConnected || fresh.outerHTML === served.get(region.id)) continue;
    const html = fresh.outerHTML;
    if (swap(region, document.adoptNode(fresh))) served.set(region.id, html);
    else whole = false;
  }
  if (isLive) title = plainTitle(page);
  document.dispatchEvent(new Event("redrawn"));
  if (whole) document.body.dataset.version = page.body.dataset.version;
  drawnAt = performance.now();
}

// Where reading needs a sign-in, its form takes the page's place once the sign-in has ended. The
// page is not loaded anew, since a browser may then refuse to sound the alarm.
async function askToSignIn() {
  if (!content.isConnected) return;
  const back = encodeURIComponent(location.pathname + location.search);
  const page = await pageAt(addressOf(`/sign-in?back=${back}`));
  title = page.title;
  content.replaceWith(page.querySelector("main"));
  document.body.classList.add("signed-out");
}

async function update(version) {
  if (!content.isConnected) {
    document.querySelector("main").replaceWith(content);
    document.body.classList.remove("signed-out");
    [title, drawnAt] = [ownTitle, -Infinity];
  }
  const changed = version !== document.body.dataset.version;
  if (changed || performance.now() - drawnAt > REDRAW_MS) await redraw();
}

async function poll() {
  try {
    const pulse = await get(addressOf("/pulse"));
    if (pulse.status === SIGNED_OUT) await askToSignIn();
    else await update(await pulse.text());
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
  const stale = offline || document.querySelector("#stale .banner");
  document.title = (stale ? stalePrefix : "") + title;
  document.dispatchEvent(new Event("polled"));
}

setTimeout(poll, POLL_MS);
