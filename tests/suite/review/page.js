// The scenarios of page.rs. They use only what a reviewer can: keys, fields and what is on the screen.

const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((found) => found.textContent);
const current = () => texts("#detail .heading code")[0] ?? texts("#detail")[0];
const listed = () => [all(".row").length, current()];

function press(key, target = document.body) {
  target.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  return current();
}

/** What is listed while a field holds a value. */
function filtered(id, value) {
  const field = document.getElementById(id);
  const enter = (entered) => {
    field.value = entered;
    for (const type of ["input", "change"]) field.dispatchEvent(new Event(type));
  };
  enter(value);
  const seen = listed();
  enter("");
  return seen;
}

function reject(key) {
  [key, "x"].forEach((own) => press(own));
  return document.getElementById("skip").value;
}

function review() {
  const seen = { walk: [current(), ...["j", "j", "k", "End", "Home"].map((key) => press(key))] };
  all(".row")[1].click();
  seen.changedWords = texts(".diff mark");
  seen.keywords = texts(".diff .keyword").includes("return");
  const countLines = () => all(".diff .text").length;
  seen.cellsByLayout = [countLines(), (press("u"), countLines())];
  seen.skips = ["End", "Home", "End"].map(reject);
  seen.byText = filtered("search", "DIRECTLY chosen");
  seen.byPass = filtered("pass", "specialize");
  seen.byFunction = filtered("function", "run");
  seen.byNothing = filtered("search", "no such text");
  ["Home", "/"].forEach((key) => press(key));
  seen.typingMovesNothing = press("j", document.activeElement);
  press("Escape", document.activeElement);
  press("2");
  seen.missed = [all(".row").length, texts("#detail mark").includes("hook"), texts(".advice")[0].includes("--whole-program")];
  press("3");
  seen.summary = all("#summary tbody tr").map((row) => row.innerText.split(/\s+/).join(" ").trim());
  all("#summary tbody tr").at(-1).click();
  seen.fromSummary = listed();
  const background = () => getComputedStyle(document.body).backgroundColor;
  const before = background();
  press("t");
  seen.themesDiffer = background() !== before;
  return seen;
}

function comments() {
  const shown = ["Home", "End", "2"].flatMap((key) => (press(key), texts("#detail .comment")));
  return { images: document.images.length, title: document.title, comments: [...new Set(shown)] };
}

function copy() {
  return { title: texts(".diff .path")[0], changed: all(".diff")[0].querySelectorAll(".text.new").length };
}

function manySteps() {
  const last = press("End");
  const [row, list] = ['.row[aria-selected="true"]', "#list"].map((selector) => all(selector)[0].getBoundingClientRect());
  return { last, lastIsInView: row.top >= list.top && row.bottom <= list.bottom + 1, fewRows: all(".row").length < 40 };
}

function report(scenario) {
  const output = document.createElement("output");
  try {
    output.textContent = JSON.stringify(scenario());
  } catch (error) {
    output.textContent = JSON.stringify(error.stack);
  }
  document.body.append(output);
}
