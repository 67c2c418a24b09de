// @ts-check
// Text from the journal reaches the page only through `element`, as text nodes.
"use strict";

/** @typedef {{file: string, line: number, text: string, code: string[] | null}} Quotation */
/** @typedef {{file: string, old: number, new: number, heading: string, lines: string[][]}} Hunk */
/** @typedef {{pass: string, function: string, at: Quotation, evidence: Quotation[], advice: string | null,
 *             ids?: string[], hunks?: Hunk[], copies?: Hunk[], number: number}} Entry */
/** @typedef {{inComment: boolean}} Lexer */

/** @type {(id: string) => any} */
const byId = (id) => document.getElementById(id);

/** @type {{files: string[], summary: string, passes: Record<string, string>, steps: Entry[], missed: Entry[]}} */
const journal = JSON.parse(byId("data").textContent);
const ROW_HEIGHT = 54;
/** @type {Record<string, string>} */
const PASSES = { ...journal.passes, held: "Functions that no pass may change" };
/** Below this width, two columns of code would wrap most lines. */
const NARROW = 1200;

const state = {
  view: "steps",
  shown: journal.steps,
  selected: 0,
  rejected: /** @type {Set<Entry>} */ (new Set()),
  isUnified: innerWidth < NARROW,
};

/** @type {(tag: string, className: string, ...children: (Node | string)[]) => HTMLElement} */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Backquoted parts are code. @type {(text: string) => (Node | string)[]} */
const prose = (text) => text.split("`").map((part, index) => (index % 2 ? element("code", "", part) : part));

/** @type {(pass: string) => HTMLElement} */
function badge(pass) {
  const made = element("span", "badge", pass);
  made.style.setProperty("--hue", String((215 + Object.keys(PASSES).indexOf(pass) * 137) % 360));
  made.title = PASSES[pass] ?? "";
  return made;
}

// Syntax colours

const KEYWORDS = new Set(
  ("auto break case char const continue default do double else enum extern float for goto if inline int long " +
    "register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while " +
    "_Bool _Generic").split(" "),
);
const TOKEN = /(\/\*.*?(?:\*\/|$)|\/\/.*)|("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|(^\s*#\s*\w+)|(\b\d[\w.]*)|\w+/g;

/** The class of each character of a line. @type {(line: string, lexer: Lexer) => string[]} */
function classify(line, lexer) {
  const classes = Array(line.length).fill("");
  TOKEN.lastIndex = 0;
  if (lexer.inComment) {
    const end = line.indexOf("*/");
    lexer.inComment = end < 0;
    TOKEN.lastIndex = end < 0 ? line.length : end + 2;
    classes.fill("comment", 0, TOKEN.lastIndex);
  }
  for (let found; (found = TOKEN.exec(line)); ) {
    const [text, comment, string, directive, number] = found;
    if (comment?.startsWith("/*")) lexer.inComment = !comment.slice(2).endsWith("*/");
    const kind = comment ? "comment" : string ? "string" : directive ? "directive" : number ? "literal" : "";
    classes.fill(kind || (KEYWORDS.has(text) ? "keyword" : ""), found.index, TOKEN.lastIndex);
  }
  return classes;
}

/** Every second part is marked. @type {(parts: string[], lexer: Lexer) => Node[]} */
function coloured(parts, lexer) {
  const line = parts.join("");
  const classes = classify(line, lexer);
  let at = 0;
  return parts.map((part, index) => {
    const holder = element(index % 2 ? "mark" : "span", "");
    for (const end = at + part.length; at < end; ) {
      const start = at;
      while (at < end && classes[at] === classes[start]) at++;
      holder.append(element("span", classes[start], line.slice(start, at)));
    }
    return holder;
  });
}

/** A hunk may begin inside a comment. @type {(hunk: Hunk) => boolean} */
function startsInComment(hunk) {
  const text = hunk.lines.map((line) => line.slice(1).join("")).join("\n");
  const [opens, closes] = [text.indexOf("/*"), text.indexOf("*/")];
  return closes >= 0 && (opens < 0 || closes < opens);
}

// One step or missed chance

/** @type {(grid: HTMLElement, hunk: Hunk) => void} */
function drawHunk(grid, hunk) {
  const inComment = startsInComment(hunk);
  const sides = [
    { sign: "-", name: "old", column: "left", number: hunk.old, inComment },
    { sign: "+", name: "new", column: "right", number: hunk.new, inComment },
  ];
  /** @type {(side: typeof sides[0], line: string[] | undefined) => void} */
  const cell = (side, line) => {
    const shade = !line ? " none" : line[0] === " " ? "" : " " + side.name;
    grid.append(element("div", `at ${side.column}${shade}`, line ? String(side.number++) : ""));
    const text = element("div", "text" + shade, ...(line ? coloured(line.slice(1), side) : []));
    // A line that wraps goes on a little to the right of where it began.
    const indentation = /^\s*/.exec(line?.[1] ?? "")?.[0].replaceAll("\t", "    ").length ?? 0;
    text.style.setProperty("--hang", `${Math.min(indentation, 24) + 4}ch`);
    grid.append(text);
  };
  for (let at = 0; at < hunk.lines.length; ) {
    let end = at + 1;
    while (hunk.lines[at][0] !== " " && end < hunk.lines.length && hunk.lines[end][0] !== " ") end++;
    const run = hunk.lines.slice(at, end);
    if (state.isUnified) {
      for (const line of run) {
        // An unchanged line is drawn once, but counts on both sides.
        if (line[0] === " ") sides[0].number++;
        cell(sides[line[0] === "-" ? 0 : 1], line);
        if (line[0] === " ") sides[0].inComment = sides[1].inComment;
      }
      at = end;
      continue;
    }
    const columns = sides.map((side) => run.filter((line) => line[0] === " " || line[0] === side.sign));
    for (let row = 0; row < Math.max(columns[0].length, columns[1].length); row++) {
      sides.forEach((side, column) => cell(side, columns[column][row]));
    }
    at = end;
  }
}

/** @type {(hunks: Hunk[]) => HTMLElement[]} */
function diffs(hunks) {
  return [...new Set(hunks.map((hunk) => hunk.file))].map((file) => {
    const grid = element("div", state.isUnified ? "lines unified" : "lines");
    for (const hunk of hunks.filter((own) => own.file === file)) {
      if (grid.firstChild || hunk.heading) grid.append(element("div", "gap", hunk.heading));
      drawHunk(grid, hunk);
    }
    return element("div", "diff", element("div", "path", file), grid);
  });
}

/** @type {(quotation: Quotation, text: string) => HTMLElement} */
function note(quotation, text) {
  const place = element("span", "place", `${quotation.file}:${quotation.line}`);
  const code = quotation.code ? [element("pre", "", ...coloured(quotation.code, { inComment: false }))] : [];
  return element("div", "note", element("p", "", ...prose(text), place), ...code);
}

function drawDetail() {
  const entry = state.shown[state.selected];
  const detail = byId("detail");
  if (!entry) {
    const none = state.view === "steps" ? "derefc changes nothing here." : "Nothing was turned down.";
    return detail.replaceChildren(element("p", "empty", entries().length ? "Nothing matches the filters." : none));
  }
  const title = element("code", "", entry.ids ? entry.ids.join(", ") : entry.function);
  const heading = element("div", "heading", badge(entry.pass), title, `at ${entry.at.file}:${entry.at.line}`);
  detail.replaceChildren(heading, element("h2", "", ...prose(entry.at.text)));
  if (entry.hunks) {
    const button = element("button", "", state.rejected.has(entry) ? "Rejected" : "Reject");
    button.setAttribute("aria-pressed", String(state.rejected.has(entry)));
    button.onclick = toggleRejection;
    const layout = element("button", "", state.isUnified ? "Side by side" : "Unified");
    layout.onclick = switchLayout;
    heading.append(layout, button);
    if (entry.copies?.length) {
      detail.append(element("h3", "", "How the copy differs"), ...diffs(entry.copies), element("h3", "", "The change"));
    }
    detail.append(...diffs(entry.hunks));
  } else {
    detail.append(note(entry.at, "This stands in the way"));
  }
  if (entry.evidence.length) {
    detail.append(element("h3", "", "Evidence"), ...entry.evidence.map((own) => note(own, own.text)));
  }
  if (entry.advice) detail.append(element("h3", "", "What you can do"), element("p", "advice", ...prose(entry.advice)));
}

// The list

/** @type {() => Entry[]} */
const entries = () => (state.view === "missed" ? journal.missed : journal.steps);

function drawRows() {
  const list = byId("list");
  const first = Math.max(0, Math.floor(list.scrollTop / ROW_HEIGHT) - 5);
  const inView = state.shown.slice(first, first + Math.ceil(list.clientHeight / ROW_HEIGHT) + 10);
  const rows = inView.map((entry, offset) => {
    const name = element("span", "name", entry.function);
    const top = element("div", "", element("span", "number", String(entry.number)), badge(entry.pass), name);
    const says = element("div", "says", ...prose(entry.at.text));
    const row = element("div", state.rejected.has(entry) ? "row rejected" : "row", top, says);
    row.setAttribute("role", "option");
    row.setAttribute("aria-selected", String(first + offset === state.selected));
    row.style.top = `${(first + offset) * ROW_HEIGHT}px`;
    row.onclick = () => select(first + offset);
    return row;
  });
  byId("rows").replaceChildren(...rows);
}

/** @type {(index: number) => void} */
function select(index) {
  const list = byId("list");
  state.selected = Math.max(0, Math.min(index, state.shown.length - 1));
  const top = state.selected * ROW_HEIGHT;
  list.scrollTop = Math.max(Math.min(list.scrollTop, top), top + ROW_HEIGHT - list.clientHeight);
  drawRows();
  drawDetail();
  byId("detail").scrollTop = 0;
}

function applyFilters() {
  const [pass, name] = [byId("pass").value, byId("function").value];
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const before = state.shown[state.selected];
  state.shown = entries().filter((entry) => {
    const text = `${entry.ids ?? entry.pass} ${entry.function} ${entry.at.file} ${entry.at.text}`.toLowerCase();
    const isChosen = (!pass || entry.pass === pass) && (!name || entry.function === name);
    return isChosen && words.every((/** @type {string} */ word) => text.includes(word));
  });
  byId("rows").style.height = `${state.shown.length * ROW_HEIGHT}px`;
  select(state.shown.indexOf(before));
}

/** @type {(view: string) => void} */
function show(view) {
  state.view = view;
  for (const name of ["steps", "missed", "summary"]) byId("tab-" + name).setAttribute("aria-current", String(name === view));
  byId("review").hidden = view === "summary";
  byId("summary").hidden = view !== "summary";
  if (view !== "summary") applyFilters();
}

// Rejecting steps

/** @type {(word: string) => string} */
const shellWord = (word) => (/^[\w:@.-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function toggleRejection() {
  const entry = state.shown[state.selected];
  if (state.view !== "steps" || !entry) return;
  if (!state.rejected.delete(entry)) state.rejected.add(entry);
  const ids = [...state.rejected].sort((a, b) => a.number - b.number).map((own) => own.ids?.[0] ?? "");
  byId("skip").value = ids.map((id) => "--skip " + shellWord(id)).join(" ");
  byId("copy").disabled = ids.length === 0;
  byId("copy").textContent = "Copy";
  drawRows();
  drawDetail();
}

function copySkips() {
  const field = byId("skip");
  if (!field.value) return;
  // A page opened from a file may be refused the clipboard. The text is then left selected.
  const copied = navigator.clipboard?.writeText(field.value) ?? Promise.reject();
  copied.then(() => (byId("copy").textContent = "Copied"), () => field.select());
}

// The summary

/** Steps and missed chances for each pass or function, the busiest first.
 * @type {(key: "pass" | "function") => [string, number[]][]} */
function tally(key) {
  const counts = new Map();
  [journal.steps, journal.missed].forEach((list, column) => {
    for (const entry of list) {
      if (!counts.has(entry[key])) counts.set(entry[key], [0, 0]);
      counts.get(entry[key])[column]++;
    }
  });
  return [...counts].sort((a, b) => b[1][0] - a[1][0] || b[1][1] - a[1][1]);
}

/** @type {(key: "pass" | "function") => HTMLElement} */
function summaryTable(key) {
  const counts = tally(key);
  const body = element("tbody", "");
  for (const [name, [steps, missed]] of counts) {
    const bar = element("div", "bar");
    bar.style.width = `${(100 * steps) / Math.max(1, counts[0][1][0])}%`;
    const cells = [key === "pass" ? badge(name) : element("code", "", name), bar, String(steps), String(missed)];
    const row = element("tr", "", ...cells.map((cell) => element("td", "", cell)));
    row.tabIndex = 0;
    row.onclick = () => {
      byId("pass").value = byId("function").value = byId("search").value = "";
      byId(key).value = name;
      show(steps ? "steps" : "missed");
    };
    row.onkeydown = (event) => event.key === "Enter" && row.click();
    body.append(row);
  }
  const head = element("tr", "", ...["", "", "Steps", "Missed"].map((title) => element("th", "", title)));
  return element("section", "", element("h3", "", "By " + key), element("table", "", element("thead", "", head), body));
}

// Keys and start-up

function switchLayout() {
  state.isUnified = !state.isUnified;
  drawDetail();
}

function switchTheme() {
  const root = document.documentElement;
  const isDark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = isDark ? "light" : "dark";
}

/** @type {Record<string, () => void>} */
const KEYS = {
  j: () => select(state.selected + 1),
  k: () => select(state.selected - 1),
  ArrowDown: () => select(state.selected + 1),
  ArrowUp: () => select(state.selected - 1),
  Home: () => select(0),
  End: () => select(Infinity),
  x: toggleRejection,
  c: copySkips,
  u: switchLayout,
  t: switchTheme,
  "/": () => byId("search").focus(),
  1: () => show("steps"),
  2: () => show("missed"),
  3: () => show("summary"),
};

document.addEventListener("keydown", (event) => {
  const field = event.target;
  if (field instanceof HTMLInputElement || field instanceof HTMLSelectElement) {
    if (event.key === "Escape" || event.key === "Enter") field.blur();
  } else if (Object.hasOwn(KEYS, event.key) && !event.ctrlKey && !event.metaKey && !event.altKey) {
    if (state.view === "summary" && event.key.length > 1) return;
    event.preventDefault();
    KEYS[event.key]();
  }
});

for (const list of [journal.steps, journal.missed]) list.forEach((entry, index) => (entry.number = index + 1));
for (const [key, all] of /** @type {const} */ ([["pass", "All passes"], ["function", "All functions"]])) {
  const names = tally(key).map(([name]) => name).sort();
  byId(key).append(new Option(all, ""), ...names.map((name) => new Option(name, name)));
  byId(key).onchange = applyFilters;
  byId("summary").append(summaryTable(key));
}
for (const view of ["steps", "missed", "summary"]) byId("tab-" + view).onclick = () => show(view);
byId("tab-steps").append(` ${journal.steps.length}`);
byId("tab-missed").append(` ${journal.missed.length}`);
byId("files").textContent = journal.files.length > 3 ? `${journal.files.length} files` : journal.files.join(", ");
const held = journal.missed.filter((entry) => entry.pass === "held").length;
byId("totals").textContent = journal.summary + (held ? `; ${held} held` : "");
byId("search").oninput = applyFilters;
byId("list").onscroll = window.onresize = drawRows;
byId("theme").onclick = switchTheme;
byId("copy").onclick = copySkips;
byId("copy").disabled = true;
document.title = "derefc: " + byId("files").textContent;
show("steps");
