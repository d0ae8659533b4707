// Runs the table in which the staff record replacements, with one row for each unit. It keeps the
// rows' ticks and serial numbers in the form's draft (see drafts.js). It also remembers which units
// were on the last printout, because the order may grow while the crew works from paper.
"use strict";

const rowsForm = document.querySelector("form[data-lasting]");
const unitRows = () => Array.from(document.querySelectorAll("tr[data-unit]"));
const fieldOf = (row, kind) => document.getElementById(`${kind}/${row.dataset.unit}`);
const textFields = (row) => Array.from(row.querySelectorAll(TYPED));
const kindOf = (field) => field.name.split("/")[0];
const unitsOf = (rows) => rows.map((row) => row.dataset.unit);
const listedUnits = () => unitsOf(unitRows().filter((row) => "listed" in row.dataset));
const unitsAtOpening = listedUnits();

// The units of the last printout that are still to be recorded.
function printedUnits() {
  const printed = new Set(draftOf(rowsForm).printed);
  return unitsOf(unitRows()).filter((unit) => printed.has(unit));
}

// The units that joined the list after the printout or, with no printout, after the page was opened.
// The crew may not know of them.
function addedLater() {
  const printed = printedUnits();
  const seen = new Set(printed.length ? printed : unitsAtOpening);
  return listedUnits().filter((unit) => !seen.has(unit));
}

function showRows() {
  const strays = { ...draftOf(rowsForm).rows };
  const added = new Set(addedLater());
  for (const row of unitRows()) {
    const kept = strays[row.dataset.unit] ?? {};
    delete strays[row.dataset.unit];
    fieldOf(row, "unit").checked = Boolean(kept.ticked);
    for (const field of textFields(row)) {
      const text = kept[kindOf(field)] ?? "";
      if (field.value !== text) field.value = text;
    }
    if (kept.ticked || kept.serial) row.closest("details")?.setAttribute("open", "");
    row.classList.toggle("unseen", added.has(row.dataset.unit));
  }
  showStrays(Object.entries(strays).filter(([, kept]) => kept.serial));
  showPrintoutButton();
  markRepeats();
}

// Shows "Record the units on the printout" if the printout differs from the present list.
function showPrintoutButton() {
  const button = rowsForm.querySelector('[value="replace/printed"]');
  if (!button) return;
  const printed = printedUnits();
  button.hidden = !printed.length || (!addedLater().length && printed.length === listedUnits().length);
  button.querySelector("[data-count]").textContent = printed.length;
}

// A stray is a serial number that was typed for a unit whose row has since left the page.
function showStrays(strays) {
  const notice = rowsForm.querySelector(".strays");
  notice.hidden = strays.length === 0;
  notice.querySelector("b").textContent = strays
    .map(([unit, kept]) => `${kept.name ?? unit} = ${kept.serial}`)
    .join(", ");
  notice.querySelector("button").onclick = () => {
    changeDraft(rowsForm, ({ rows }) => strays.forEach(([unit]) => delete rows[unit]));
    showRows();
  };
}

// Flags each serial number that is typed into more than one row.
function markRepeats() {
  const inputs = unitRows().map((row) => fieldOf(row, "serial"));
  const plain = (input) => input.value.replace(/\s/g, "").toLowerCase();
  const counts = new Map();
  for (const input of inputs) counts.set(plain(input), (counts.get(plain(input)) ?? 0) + 1);
  for (const input of inputs) {
    const twice = plain(input) !== "" && counts.get(plain(input)) > 1;
    input.setAttribute("aria-invalid", twice);
    input.parentElement.dataset.remark = twice ? input.dataset.twice : "";
  }
}

// The row's part type and position. The draft keeps them, to name the unit if the row disappears.
function nameOf(row) {
  const place = row.querySelector(".where label").cloneNode(true);
  place.querySelectorAll(".tag").forEach((tag) => tag.remove());
  return `${row.querySelector(".part").textContent} (${place.textContent.trim()})`.replace(/\s+/g, " ");
}

function keepRow(row, rows) {
  const typed = Object.fromEntries(textFields(row).map((field) => [kindOf(field), field.value]));
  rows[row.dataset.unit] = { ...typed, ticked: fieldOf(row, "unit").checked, name: nameOf(row) };
}

function keepTyped({ target }) {
  const row = target.closest("tr[data-unit]");
  if (!row) return;
  if (target.matches(TYPED) && target.value.trim()) fieldOf(row, "unit").checked = true;
  changeDraft(rowsForm, ({ rows }) => keepRow(row, rows));
  markRepeats();
}

function tickAll({ target }) {
  if (!target.matches("[data-tick-all]")) return;
  changeDraft(rowsForm, ({ rows }) => {
    for (const row of target.closest("section").querySelectorAll("tr[data-unit]")) {
      fieldOf(row, "unit").checked = true;
      keepRow(row, rows);
    }
  });
}

// A barcode scanner ends each number with Enter, which moves the cursor to the next row.
function goToNextRow(event) {
  const row = event.target.closest("tr[data-unit]");
  if (event.key !== "Enter" || !row) return;
  event.preventDefault();
  const rows = unitRows().filter((other) => !other.closest("details:not([open])"));
  const next = rows[rows.indexOf(row) + 1];
  // After the last row the cursor leaves the field, so that one more scan cannot join its number.
  if (!next) return event.target.blur();
  fieldOf(next, "serial").focus();
  fieldOf(next, "serial").select();
}

// Before the form is sent, adds what only this browser knows: which units were on its printout, and
// which were added later. The text of an unticked row is not sent, and stays in the draft.
function completeFields({ detail: fields }) {
  for (const unit of addedLater()) fields.append("added_later", unit);
  if (fields.get("action") === "replace") {
    const unticked = unitRows().filter((row) => !fieldOf(row, "unit").checked);
    for (const field of unticked.flatMap(textFields)) fields.delete(field.name);
  } else if (fields.get("action") === "replace/printed") {
    fields.delete("unit");
    for (const unit of printedUnits()) fields.append("unit", unit);
  }
}

// Clears the draft of the `units` that the daemon acted on. After a replacement their rows are
// emptied. Other actions do not store a serial number, so they only untick the rows.
function forgetRows({ detail: { action, fields, units } }) {
  if (action === "plan" && fields.get("planned") !== "ticked") return;
  changeDraft(rowsForm, (draft) => {
    const isReplacement = action.startsWith("replace");
    for (const unit of units) {
      if (isReplacement) delete draft.rows[unit];
      else if (draft.rows[unit]) draft.rows[unit].ticked = false;
    }
    if (isReplacement) draft.printed = draft.printed?.filter((unit) => !units.includes(unit));
  });
}

function preparePrintout() {
  changeDraft(rowsForm, (draft) => (draft.printed = listedUnits()));
  const { rows } = draftOf(rowsForm);
  for (const blank of document.querySelectorAll("[data-serial-of]")) {
    blank.textContent = rows[blank.dataset.serialOf]?.serial ?? "";
  }
  showRows();
}

if (rowsForm) {
  rowsForm.addEventListener("input", keepTyped);
  rowsForm.addEventListener("click", tickAll);
  rowsForm.addEventListener("keydown", goToNextRow);
  rowsForm.addEventListener("sending", completeFields);
  rowsForm.addEventListener("recorded", forgetRows);
  document.addEventListener("drafts-shown", showRows);
  addEventListener("beforeprint", preparePrintout);
}
