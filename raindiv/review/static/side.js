// The queue, the calendar and the tables of margins. Text goes into the page only as text nodes.

import { secondsOf, stamp, words } from "./plot.js";

export const $ = (id) => document.getElementById(id);
export const DAY_S = 86400;
const MOST_LISTED = 200;

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function lasts({ start_s, end_s }) {
  const seconds = end_s - start_s;
  return seconds < 120 ? `${seconds} s` : seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

function stakeOf({ stake_db, stake_percent, is_for_review }) {
  if (stake_db === null) return `could put the margin at ${stake_percent} % out of range`;
  if (stake_db >= 0.05) return `could move the margin at ${stake_percent} % by ${stake_db.toFixed(1)} dB`;
  return is_for_review ? "one of many like it" : "moves no margin";
}

function listed(entries, open) {
  return entries.slice(0, MOST_LISTED).map((entry) => element("li", {}, element(
    "button", { entry, onclick: () => open(entry) },
    element("b", {}, entry.site), ` ${stamp(entry.start_s).slice(0, 16)}`,
    element("small", {}, `${entry.links.join(", ")}: ${words(entry.status)}, ${lasts(entry)}; ${stakeOf(entry)}`),
  )));
}

export function showQueue({ queue, folded }, open) {
  $("count").textContent = `(${queue.length})`;
  $("queue").replaceChildren(...(queue.length ? listed(queue, open) : [element("li", { className: "quiet" }, "Nothing is waiting.")]));
  $("minor").hidden = !folded.length;
  $("minor").firstChild.textContent = `${folded.length} more that move no margin much`;
  $("folded").replaceChildren(...listed(folded, open));
}

export function showPlaceInQueue(entry) {
  document.querySelector("aside [aria-current]")?.removeAttribute("aria-current");
  const chosen = entry && [...document.querySelectorAll("aside ol button")].find((button) => button.entry === entry);
  if (!chosen) return;
  chosen.setAttribute("aria-current", "true");
  const list = chosen.closest("ol");
  list.scrollTop = chosen.offsetTop - list.offsetTop - chosen.offsetHeight;
}

export function showCalendar({ peaks_db, queue }, wanted, open) {
  const months = [...new Set(Object.keys(peaks_db).map((date) => date.slice(0, 7)))];
  const month = months.includes(wanted) ? wanted : months.at(-1);
  $("month").replaceChildren(...months.map((each) => new Option(each, each, false, each === month)));
  const cells = [..."MTWTFSS"].map((letter) => element("small", {}, letter));
  for (let at = secondsOf(`${month}-01`); month && stamp(at).startsWith(month); at += DAY_S) {
    const start = at, date = stamp(at).slice(0, 10), peak = peaks_db[date];
    const button = element("button", { disabled: peak === undefined, onclick: () => open(start) }, Number(date.slice(8)));
    button.title = peak === undefined ? `${date}: no data` : `${date}: down to ${peak} dB`;
    button.style.background = `rgba(0, 114, 178, ${Math.min(0.6, Math.max(0, (peak ?? 0) - 1) / 30)})`;
    if (date.endsWith("-01")) button.style.gridColumnStart = new Date(1000 * at).getUTCDay() || 7;
    button.classList.toggle("doubt", queue.some((entry) => entry.start_s < start + DAY_S && entry.end_s > start));
    cells.push(button);
  }
  $("calendar").replaceChildren(...cells);
}

// With `before`, each figure that has changed is shown as it was and as it is.
export function showMargins(table, availabilities, margins, before = margins) {
  const head = element("tr", {}, ...["", ...availabilities.map((each) => `${each} %`)].map((text) => element("th", {}, text)));
  const rows = margins.map(({ name, cells }) => element("tr", {}, element("th", {}, name), ...cells.map((cell, n) => {
    const was = before.find((row) => row.name === name)?.cells[n].figure ?? cell.figure;
    const changed = was !== cell.figure;
    const figure = cell.figure.replace(" dB", "\u00a0dB") + (cell.basis.startsWith("predicted") ? " (predicted)" : "");
    return element("td", { className: changed ? "changed" : "", title: cell.basis }, changed ? `${was} → ${figure}` : figure);
  })));
  table.replaceChildren(head, ...rows);
}
