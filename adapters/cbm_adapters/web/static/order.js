// Selects the row in the order's table of plans that "Save the chosen plan" would save. Ticking a
// unit selects the row of the ticked units. With no ticks, typing spares or hours (the "means")
// clears the selection, because no row has been calculated for them yet.
"use strict";

const planning = document.getElementById("planning");
const meansFields = () => Array.from(planning.querySelectorAll("[data-for=plan]"));
const tickedChoice = () => document.getElementById("planned/ticked");
const tickedCount = () => document.querySelectorAll("#list [name=unit]:checked").length;
let wantsTicked = null; // null until the person ticks a unit or picks a plan

function showChoice() {
  const choice = tickedChoice();
  if (!choice) return;
  const count = tickedCount();
  document.getElementById("ticked-count").textContent = count;
  // A plan that was just calculated takes precedence over ticks restored from the draft.
  const isWorkedOut = meansFields().some((field) => field.defaultValue);
  const isRetyped = meansFields().some((field) => field.value.trim() !== field.defaultValue);
  const radios = Array.from(planning.querySelectorAll("[name=planned]"));
  if (count && (wantsTicked ?? !isWorkedOut)) choice.checked = true;
  else if (isRetyped) radios.forEach((radio) => (radio.checked = false));
  else if (choice.checked || !radios.some((radio) => radio.checked)) {
    radios.forEach((radio) => (radio.checked = radio.defaultChecked));
  }
}

if (planning) {
  document.addEventListener("input", ({ target }) => {
    if (target.closest("#list")) wantsTicked = true;
    if (target.name !== "planned") return showChoice();
    wantsTicked = target === tickedChoice();
    // Picking one of the plans shown discards the spares and hours typed since "Calculate".
    if (!wantsTicked) forgetMeans();
  });
  document.addEventListener("drafts-shown", showChoice);
  planning.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("[data-for=plan]")) return;
    event.preventDefault();
    document.getElementById("work-out").click();
  });
}

function forgetMeans() {
  changeDraft(rowsForm, ({ fields }) => meansFields().forEach(({ name }) => delete fields[name]));
  showDrafts();
}
