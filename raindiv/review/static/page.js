// What is on the screen, and what each button and key does to it.

import { draw, secondsOf, stamp, words } from "./plot.js";
import { $, DAY_S, element, lasts, showCalendar, showMargins, showPlaceInQueue, showQueue } from "./side.js";

const SHORTEST_S = 10, LONGEST_S = 7 * DAY_S;
const EFFECTS = { rain: "counts as rain", sound: "counts as it reads", clear: "counts as clear sky", invalid: "is left out" };

let state;            // from the server
let link, entry;      // the link in view, and the queue's entry if one is open
let span, period;     // [start, end] of the view, and of the period that a mark would take
let series, asked = 0;
let pending = Promise.resolve();

async function call(path, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, options).catch(() => {
    throw new Error("raindiv review has stopped. The decisions so far are saved.");
  });
  const answer = await response.json().catch(() => ({ detail: "The server refused; open the address that it printed." }));
  if (!response.ok) throw new Error(typeof answer.detail === "string" ? answer.detail : "That is no valid period.");
  return answer;
}

function say(text, isFault = false) {
  $("message").textContent = text;
  $("message").className = isFault ? "fault" : "";
}

// Actions run in turn, so that keys pressed quickly each act on what the one before has left.
function act(action) {
  document.body.ariaBusy = "true";
  const turn = (pending = pending.then(action).catch(async (error) => {
    say(error.message, true);
    await refresh().then(redraw).catch(() => {});
  }).then(() => {
    if (turn === pending) document.body.ariaBusy = "false";
  }));
}

const everyEntry = () => [...state.queue, ...state.folded];

async function refresh() {
  state = await call("state");
  entry = everyEntry().find((each) => each.site === entry?.site && each.start_s === entry.start_s);
  link ??= state.sites[0][0];
  document.title = `${state.name}: review`;
  $("name").textContent = state.name;
  $("simulated").hidden = !state.simulated;
  $("undo").disabled = !state.can_undo;
  $("apply").className = state.unapplied || !state.has_results ? "main" : "";
  showMargins($("margins"), state.availabilities, state.margins);
  showQueue(state, (chosen) => act(() => openEntry(chosen)));
  showChoice();
}

function siteLinks(first = link) {
  const site = new Map(state.sites).get(first);
  return [first, ...state.sites.filter(([name, at]) => at === site && name !== first).map(([name]) => name)];
}

function showChoice() {
  $("link").replaceChildren(...state.sites.map(([name]) => new Option(name, name, false, name === link)));
  $("verdict").replaceChildren(...(entry
    ? [element("b", {}, `${words(entry.status)}, ${lasts(entry)}: `), entry.reason]
    : [state.has_results ? "Point at a bar for raindiv's verdict." : "The storms have not been checked yet. Apply does that."]));
  $("accept").hidden = !entry;
  $("site-choice").hidden = siteLinks().length < 2;
  $("file").textContent = `Marks are saved in ${state.files[link]}`;
  showPlaceInQueue(entry);
  showMonth(span && stamp((span[0] + span[1]) / 2).slice(0, 7));
}

function showMonth(month) {
  showCalendar(state, month, (day) => act(() => (($("whole-site").checked = false), open(link, [day, day + DAY_S]))));
}

function choose(chosen) {
  period = chosen;
  [$("start").value, $("end").value] = period ? period.map(stamp) : ["", ""];
  for (const id of [...Object.keys(EFFECTS), "zoom-to"]) $(id).disabled = !period;
}

async function redraw() {
  if (!series) return;
  const isNew = !$("plot").on;
  await draw($("plot"), series, { link, links: state.sites.map(([name]) => name), marks: state.marks[link], span, period });
  if (isNew) listenToPlot();
}

async function look([start, end]) {
  const length = Math.min(Math.max(Math.round(end - start), SHORTEST_S), LONGEST_S);
  const first = Math.round((start + end - length) / 2), turn = ++asked;
  span = [first, first + length];
  const answer = await call(`view?${new URLSearchParams({ link, start_s: span[0], end_s: span[1] })}`);
  if (turn !== asked) return;
  series = answer;
  await redraw();
}

async function open(name, view, chosen, from) {
  [link, entry] = [name, from];
  choose(chosen);
  await look(view);
  showChoice();
}

function around({ start_s, end_s }) {
  const room = Math.max(2700, (end_s - start_s) / 2);
  return [start_s - room, end_s + room];
}

function openEntry(chosen) {
  if (!chosen) return undefined;
  $("whole-site").checked = siteLinks(chosen.links[0]).every((name) => chosen.links.includes(name));
  return open(chosen.links[0], around(chosen), [chosen.start_s, chosen.end_s], chosen);
}

function step(by) {
  const list = state.folded.includes(entry) ? state.folded : state.queue;
  return openEntry(list[entry ? (list.indexOf(entry) + by + list.length) % list.length : 0]);
}

function scaled(factor, shift = 0) {
  const length = span[1] - span[0], middle = (span[0] + span[1]) / 2 + shift * length;
  return look([middle - factor * length / 2, middle + factor * length / 2]);
}

async function mark(kind, [start_s, end_s], links = $("whole-site").checked ? siteLinks() : [link]) {
  const place = state.queue.indexOf(entry);
  await call("marks", { links, start_s, end_s, kind, note: $("note").value, version: state.version });
  $("note").value = "";
  choose();
  await refresh();
  say(`Saved: ${stamp(start_s)}, for ${lasts({ start_s, end_s })}, ${EFFECTS[kind] ?? "is accepted"} on ${links.join(", ")}.`);
  const next = place >= 0 && !entry && (state.queue[place] ?? state.queue[0]);
  await (next ? openEntry(next) : redraw());
}

async function undo() {
  const undone = await call("undo", {});
  await refresh();
  say("The last mark is undone.");
  const overlaps = (each) => each.start_s < undone.end_s && each.end_s > undone.start_s;
  const back = everyEntry().find((each) => each.links.includes(undone.link) && overlaps(each));
  const inView = link === undone.link && overlaps({ start_s: span[0], end_s: span[1] });
  await open(undone.link, inView ? span : around(undone), [undone.start_s, undone.end_s], back);
}

async function apply() {
  let progress = await call("apply", {});
  $("changes").replaceChildren();
  $("applying").showModal();
  for (;; progress = await call("apply")) {
    $("progress").value = progress.progress;
    $("step").textContent = (progress.state === "failed" ? "The run failed: " : "") + progress.message;
    if (progress.state !== "running") break;
    await new Promise((resolve) => setTimeout(resolve, 250));
  }
  if (progress.state !== "done") return;
  const figures = (margins) => JSON.stringify(margins.map((row) => row.cells.map((cell) => cell.figure)));
  if (figures(progress.before) === figures(progress.after)) $("step").append(" No headline margin has moved.");
  showMargins($("changes"), state.availabilities, progress.after, progress.before);
  say("The results are up to date.");
  act(() => refresh().then(() => (span ? look(span) : begin())));
}

function listenToPlot() {
  $("plot").on("plotly_selected", (event) => {
    if (!event?.range) return;
    const [start, end] = event.range.x.map(secondsOf).sort((a, b) => a - b);
    act(() => (choose([start, Math.max(end, start + 1)]), redraw()));
  });
  $("plot").on("plotly_relayout", (event) => {
    if ("xaxis.range[0]" in event) act(() => look([event["xaxis.range[0]"], event["xaxis.range[1]"]].map(secondsOf)));
  });
}

function typePeriod() {
  const typed = [$("start").value, $("end").value].map(secondsOf);
  if (typed[0] < typed[1]) return choose(typed), redraw();
  period = undefined;
  if ($("start").value && $("end").value) say("Write both times as 2023-07-01 14:30:00, the earlier first.", true);
}

function turnMonth(by) {
  showMonth($("month").options[$("month").selectedIndex + by]?.value ?? $("month").value);
}

function begin() {
  const last = Object.keys(state.peaks_db).at(-1);
  choose();
  return openEntry(state.queue[0]) ?? (last && open(link, [secondsOf(last), secondsOf(last) + DAY_S]));
}

const clicks = {
  accept: () => entry && mark("accepted", [entry.start_s, entry.end_s], entry.links),
  ...Object.fromEntries(Object.keys(EFFECTS).map((kind) => [kind, () => period && mark(kind, period)])),
  undo,
  next: () => step(1),
  previous: () => step(-1),
  earlier: () => span && scaled(1, -0.25),
  later: () => span && scaled(1, 0.25),
  "zoom-in": () => span && scaled(0.5),
  "zoom-out": () => span && scaled(2),
  "zoom-to": () => period && look(period).then(() => scaled(1.2)),
  "take-view": () => (choose(span), redraw()),
  "month-back": () => turnMonth(-1),
  "month-on": () => turnMonth(1),
};
for (const [id, action] of Object.entries(clicks)) $(id).onclick = () => act(action);
$("apply").onclick = () => act(() => void apply().catch((error) => say(error.message, true)));
$("close").onclick = () => $("applying").close();
$("month").onchange = () => turnMonth(0);
$("link").onchange = ({ target: { value } }) => ($("link").blur(), act(() => span && open(value, span, period, entry?.links.includes(value) ? entry : undefined)));
$("start").onchange = $("end").onchange = () => act(typePeriod);

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || $("applying").open) return;
  if (event.target.matches("input:not([type=checkbox]), select")) {
    if (["Enter", "Escape"].includes(event.key)) event.target.blur();
    return;
  }
  const control = document.querySelector(`[data-key~="${CSS.escape(event.key.toLowerCase())}"]`);
  if (!control) return;
  event.preventDefault();
  if (control.id in clicks) act(clicks[control.id]);
  else if (control.id === "note") control.focus();
  else control.click();
});

act(() => refresh().then(begin));
