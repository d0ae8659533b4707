// Keeps the page current without losing what has been typed.
//
// It polls /pulse for the pages' version. When that changes, or after 30 s, it fetches the page
// again and replaces each live region (an element with data-live) that differs. If the daemon does
// not answer for 6 s, it shows a banner. Other scripts listen for its events "redrawn" and "polled".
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

// A page without live content, such as a report, may be slow to make. It refreshes only its header
// and banner, and takes them from the help page.
const isLive = Boolean(document.querySelector("main [data-live]"));
const source = () => (isLive ? location.href : addressOf(`/help?lang=${document.documentElement.lang}`));

const stalePrefix = document.querySelector("title").dataset.stale;
const plainTitle = (page) => page.title.replace(stalePrefix, "");
const ownTitle = plainTitle(document);
let title = ownTitle;
const content = document.querySelector("main");

const get = (url) => fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });

// Replaces a region, keeping its typed fields, its open sections and the focus. Returns false if the
// region was left as it is because someone is typing in it.
function replaceRegion(region, fresh) {
  const active = document.activeElement;
  if (region.contains(active) && active.matches("select, input:not([type=checkbox])")) {
    // A region with an array's status is replaced even then, because it may bring an alarm.
    if (!region.querySelector(".status")) return false;
  }
  const picked = [];
  for (const old of region.querySelectorAll("input[id], select[id], details[id]")) {
    const twin = fresh.querySelector(`#${CSS.escape(old.id)}`);
    if (!twin) continue;
    if (old.matches("details")) twin.open = old.open;
    else if (old.type !== "radio") twin.replaceWith(old);
    // A radio button follows the daemon's new default, unless the person has picked another.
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
    if (replaceRegion(region, document.adoptNode(fresh))) served.set(region.id, html);
    else whole = false;
  }
  if (isLive) title = plainTitle(page);
  document.dispatchEvent(new Event("redrawn"));
  if (whole) document.body.dataset.version = page.body.dataset.version;
  drawnAt = performance.now();
}

// If reading needs a sign-in and that has expired, the sign-in form replaces the page's content. The
// page is not reloaded, because the browser might then refuse to sound the alarm.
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
