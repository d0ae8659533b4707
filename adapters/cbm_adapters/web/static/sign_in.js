// Where reading needs a sign-in, this page sounds the alarm until some tab of the browser signs in.
"use strict";

const POLL_MS = 1500;

async function poll() {
  const pulse = await fetch(document.body.dataset.pulse).catch(() => null);
  document.body.classList.toggle("signed-out", !pulse?.ok);
  document.dispatchEvent(new Event("polled"));
  setTimeout(poll, POLL_MS);
}

poll();
