// Keeps what is typed into a form in the browser's storage until it is recorded, so that a reload or
// a sign-in does not lose it. This draft has the form's own `fields`, the `rows` of units that
// unit_rows.js keeps, and the units that were on the last printout (`printed`).
"use strict";

const TYPED = "input:not([type=hidden], [type=password], [type=checkbox], [type=radio]), select, textarea";
const unsavedDrafts = new Map(); // used if the browser's storage is switched off or full
const draftForms = () => Array.from(document.querySelectorAll("form[data-draft]"));
const storageOf = (form) => ("lasting" in form.dataset ? localStorage : sessionStorage);
const isOwnField = (field) => field.matches(TYPED) && !field.closest("tr[data-unit]");
const ownFields = (form) => Array.from(form.querySelectorAll(TYPED)).filter(isOwnField);

function draftOf(form) {
  let stored = unsavedDrafts.get(form.dataset.draft);
  try {
    stored ??= JSON.parse(storageOf(form).getItem(form.dataset.draft));
  } catch {
    // The form then starts empty.
  }
  // A draft from an earlier release has its note at the top level, and not among the fields.
  const { note, ...draft } = stored ?? {};
  return { fields: note ? { note } : {}, rows: {}, printed: null, ...draft };
}

// The draft is read anew each time, as another tab may have the same form open.
function changeDraft(form, change) {
  const draft = draftOf(form);
  change(draft);
  try {
    storageOf(form).setItem(form.dataset.draft, JSON.stringify(draft));
    unsavedDrafts.delete(form.dataset.draft);
  } catch {
    unsavedDrafts.set(form.dataset.draft, draft);
  }
}

function showDrafts() {
  for (const form of draftForms()) {
    const { fields } = draftOf(form);
    for (const field of ownFields(form)) {
      const text = fields[field.name] ?? field.defaultValue ?? field.value;
      if (field.value !== text) field.value = text;
    }
  }
  document.dispatchEvent(new Event("drafts-shown"));
}

// Clears the draft after `action` was recorded. A field whose data-for names another action was not
// recorded, and keeps its text.
function forgetFields(form, action) {
  changeDraft(form, ({ fields }) => {
    for (const field of ownFields(form)) {
      if ((field.dataset.for ?? action) === action) delete fields[field.name];
    }
  });
}

document.addEventListener("input", ({ target }) => {
  const form = target.closest("form[data-draft]");
  if (form && isOwnField(target)) changeDraft(form, ({ fields }) => (fields[target.name] = target.value));
});
document.addEventListener("redrawn", showDrafts);
document.addEventListener("DOMContentLoaded", showDrafts);
addEventListener("pageshow", showDrafts);
addEventListener("storage", showDrafts);

// A window's printout covers the orders of several arrays. Its units are saved in each order's
// draft, so that the order's own page can offer "Record the units on the printout".
addEventListener("beforeprint", () => {
  for (const part of document.querySelectorAll("[data-prints]")) {
    changeDraft(part, (draft) => (draft.printed = JSON.parse(part.dataset.prints)));
  }
});
