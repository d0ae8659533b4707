// Keeps what is typed into a form until it is recorded, so that no reload, sign-in or other action
// loses it. A draft has the form's own `fields`, and the `rows` that unit_rows.js keeps.
"use strict";

const TYPED = "input:not([type=hidden], [type=password], [type=checkbox], [type=radio]), select, textarea";
const unsavedDrafts = new Map(); // where the browser's storage is switched off or full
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
  // An earlier release kept the note beside the rows.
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

// A field that belongs to another button has not been recorded, and keeps its text.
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

// A sheet for several arrays is a printout of each of their orders, whose pages must know its units.
addEventListener("beforeprint", () => {
  for (const part of document.querySelectorAll("[data-prints]")) {
    changeDraft(part, (draft) => (draft.printed = JSON.parse(part.dataset.prints)));
  }
});
