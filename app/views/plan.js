"use strict";
// Draws the chart of plan.html from the data of plan_page.py. Users' text only ever goes into
// `textContent`, so it is never markup.

const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("data").textContent);
const chart = byId("chart");
const orderRows = [...byId("orders").tBodies[0].rows];
const orderCells = orderRows.map((row) => [...row.cells].map((cell) => cell.textContent));
const headings = [...byId("orders").tHead.rows[0].cells].map((cell) => cell.textContent);

// Sizes are in pixels.
const AXIS = 36;
const ROW = Math.round(Math.min(Math.max(20, 420 / plan.rows.length), 60));
const BAR = ROW - 8;
const LEADERS = plan.jobs.length > 60 ? 56 : 30; // the depth of the lines from due dates to their labels
const LABEL_PITCH = 13;
const TICK_PITCH = 85;
const THINNEST = 3; // thinner bars share one path per colour, so that large plans stay quick
const MOST_AT_FIRST = 3000; // operations; a larger plan opens at its beginning
const TARDY = "#c62828";
const HINT = "Click an order to see its route. Drag to move; Ctrl and the wheel zoom.";

// ---- Time. The data count working time; the clock also counts the closures. ----

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
const dated = plan.origin !== null;
const closedBefore = [0];
for (const [, length] of plan.closures) closedBefore.push(closedBefore.at(-1) + length);

/** How many of the indices below `count` pass a test that holds up to some index. */
function bisect(count, holds) {
  let low = 0;
  for (let high = count; low < high; ) {
    const middle = (low + high) >> 1;
    if (holds(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The closures before a time. One at that very time comes before a start, but after an end. */
const closuresBefore = (time, isEnd) =>
  bisect(plan.closures.length, (i) => plan.closures[i][0] < time + (isEnd ? -1e-9 : 1e-9));
const clockOf = (time, isEnd) => time + closedBefore[closuresBefore(time, isEnd)];

function workingTimeOf(clock) {
  const begun = bisect(plan.closures.length, (i) => plan.closures[i][0] + closedBefore[i] <= clock);
  return begun ? Math.max(plan.closures[begun - 1][0], clock - closedBefore[begun]) : clock;
}

// The shop's clock has no summer time, so its dates are handled as UTC.
const dateOf = (clock) => new Date(Math.round((plan.origin + clock * plan.unitLength) / 1e3) * 1e3);
const number = (value) => String(Number(value.toPrecision(12)));
const weekday = (date) => date.toUTCString().slice(0, 3);
const timeOfDay = (date) => date.toISOString().slice(11, date.getUTCSeconds() ? 19 : 16);

function timeText(time, isEnd) {
  if (!dated) return number(time);
  const date = dateOf(clockOf(time, isEnd));
  return `${weekday(date)} ${date.toISOString().slice(0, 10)} ${timeOfDay(date)}`;
}

function spanText(start, end) {
  const [first, last] = [timeText(start), timeText(end, true)];
  const day = first.slice(0, first.lastIndexOf(" ") + 1);
  return `${first} to ${last.startsWith(day) ? last.slice(day.length) : last}`;
}

// ---- What is shown ----

const view = { from: 0, to: 0, withClosures: true, chosen: null, matches: null };
const onAxis = (time, isEnd) => (view.withClosures ? clockOf(time, isEnd) : time);
const offAxis = (place) => (view.withClosures ? workingTimeOf(place) : place);
const axisLength = () => onAxis(plan.span, true);

const routes = plan.jobs.map(() => []);
plan.rows.forEach((row, r) => {
  row.visits = row.visits.map(([job, setUp, start, end], i, all) => {
    const visit = { job, setUp, start, end, row: r, previous: all[i - 1]?.[0] };
    routes[job].push(visit);
    return visit;
  });
});
const dueJobs = [...plan.jobs.keys()].filter((j) => plan.jobs[j].due !== null);

const ruler = document.createElement("canvas").getContext("2d");
function textWidth(text, font = "11px") {
  ruler.font = `${font} system-ui, sans-serif`;
  return ruler.measureText(text).width;
}
const widest = (texts, font) => texts.reduce((most, t) => Math.max(most, textWidth(t, font)), 0);

/** A long name keeps both ends, where names tend to differ. */
function shortened(name) {
  const letters = [...name];
  return letters.length > 20 ? `${letters.slice(0, 9).join("")}…${letters.slice(-10).join("")}` : name;
}

function dueLabel({ name, late, due, dueText }) {
  const withDate = dated || due < 0 || due > plan.span;
  return shortened(name) + (late && ` +${late}`) + (withDate ? ` · ${dueText}` : "");
}

const transportText = (stage) => stage.transport && `then transport ${stage.transport}`;
const machineText = (r) => `${plan.stages[plan.rows[r].stage].name}/${plan.rows[r].name}`;
const nameWidths = plan.jobs.map((job) => textWidth(shortened(job.name)));
const stageWidth = Math.max(
  widest(plan.stages.map((stage) => shortened(stage.name)), "bold 13px"),
  widest(plan.stages.map(transportText)),
  60,
);
const left = stageWidth + widest(plan.rows.map((row) => shortened(row.name))) + 24;
const bottom = AXIS + ROW * plan.rows.length;
const dueDepth = widest(dueJobs.map((j) => dueLabel(plan.jobs[j])), "bold 10px");
const height = bottom + (dueJobs.length ? LEADERS + dueDepth + 8 : 2);
let right = 0;

const pixelOf = (place) => left + ((place - view.from) / (view.to - view.from)) * (right - left);
const placeOf = (pixel) => view.from + ((pixel - left) / (right - left)) * (view.to - view.from);
// Far outside the plot, coordinates would pass what a browser draws.
const x = (time, isEnd) => clamp(pixelOf(onAxis(time, isEnd)), -1e6, 1e6);
const middle = (row) => AXIS + ROW * (row + 0.5);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const isLit = (j) => (view.chosen === null ? (view.matches?.has(j) ?? true) : j === view.chosen);
const looks = (j) =>
  (plan.jobs[j].late && " tardy") + (isLit(j) ? "" : " dim") + (j === view.chosen ? " chosen" : "");

// ---- Drawing ----

function add(parent, tag, attributes, text) {
  const element = document.createElementNS(chart.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text) element.textContent = text;
  return parent.appendChild(element);
}

const upright = (parent, at, look) => add(parent, "path", { d: `M${at} ${AXIS}V${bottom}`, class: look });
const box = (row, from, to) => ({ x: from, y: middle(row) - BAR / 2, width: to - from, height: BAR });

function draw() {
  right = Math.max(chart.clientWidth - 8, left + 100);
  chart.setAttribute("viewBox", `0 0 ${right + 8} ${height}`);
  chart.style.height = `${height}px`;
  const area = { x: left, y: 0, width: right - left, height };
  for (const [name, value] of Object.entries(area)) byId("plot-area").setAttribute(name, value);
  const drawing = byId("drawing");
  drawing.replaceChildren();
  drawRows(drawing);
  const plot = add(drawing, "g", { "clip-path": "url(#plot)" });
  drawClosures(plot);
  drawAxis(drawing);
  drawBars(add(drawing, "g", { "clip-path": "url(#plot)" }));
  if (dueJobs.length) drawDueDates(drawing);
  const room = axisLength() - (view.to - view.from);
  byId("position").disabled = room < axisLength() * 1e-6;
  byId("position").value = view.from / (room || 1);
}

function drawRows(parent) {
  plan.stages.forEach((stage, k) => {
    const rows = [...plan.rows.keys()].filter((r) => plan.rows[r].stage === k);
    if (!rows.length) return;
    const [y, tall] = [AXIS + ROW * rows[0], ROW * rows.length];
    if (k % 2 === 0) add(parent, "rect", { y, width: right, height: tall, class: "band" });
    add(parent, "path", { d: `M0 ${y + tall}H${right}`, class: "rule" });
    const centre = y + tall / 2 - (stage.transport ? 6 : 0);
    add(parent, "text", { x: 4, y: centre, class: "stage" }, shortened(stage.name));
    if (stage.transport) add(parent, "text", { x: 4, y: centre + 13 }, transportText(stage));
    for (const r of rows) {
      const place = { x: left - 6, y: middle(r), "text-anchor": "end" };
      add(parent, "text", place, shortened(plan.rows[r].name));
    }
  });
  add(parent, "path", { d: `M0 ${AXIS}H${right}M${left} ${AXIS}V${bottom}`, class: "rule" });
}

function drawClosures(parent) {
  for (const [at] of view.withClosures ? plan.closures : []) {
    const [from, to] = [x(at, true), x(at)];
    if (to < left || from > right) continue;
    add(parent, "rect", { x: from, y: AXIS, width: to - from, height: bottom - AXIS, class: "closed" });
  }
}

/** Places on the axis with their lines of text, the more important first. */
function tickCandidates() {
  const least = ((view.to - view.from) * TICK_PITCH) / (right - left);
  const multiples = (from, to, step) =>
    Array.from({ length: Math.floor(to / step) - Math.ceil(from / step) + 1 }, (_, i) =>
      (Math.ceil(from / step) + i) * step);
  if (!dated) {
    const power = 10 ** Math.floor(Math.log10(least));
    const step = [1, 2, 5, 10].find((factor) => factor * power >= least) * power;
    return multiples(view.from, view.to, step).map((place) => [place, "", number(place)]);
  }
  const minutes = [1 / 60, 1 / 6, 1, 5, 15, 30, 60, 120, 240, 360, 720];
  const needed = least * plan.unitLength;
  const step = minutes.map((m) => m * MINUTE).find((s) => s >= needed) ?? Math.ceil(needed / DAY) * DAY;
  const [first, last] = [view.from, view.to].map((p) => (view.withClosures ? p : clockOf(p)));
  const round = multiples(+dateOf(first), +dateOf(last), step)
    .map((moment) => (moment - plan.origin) / plan.unitLength);
  const openings = plan.closures.length ? [0, ...plan.closures.map(([at]) => clockOf(at))] : [];
  return [...openings, ...round].map((clock) => {
    const place = view.withClosures ? clock : workingTimeOf(clock);
    const date = dateOf(view.withClosures ? clock : clockOf(place));
    return [place, `${weekday(date)} ${date.toUTCString().slice(5, 11)}`, timeOfDay(date)];
  });
}

function drawAxis(parent) {
  const taken = [];
  for (const [place, upper, lower] of tickCandidates()) {
    const at = pixelOf(place);
    const crowded = taken.some((other) => Math.abs(at - other) < 0.8 * TICK_PITCH);
    if (at < left - 0.5 || at > right - 24 || crowded) continue;
    taken.push(at);
    upright(parent, at, "grid");
    add(parent, "text", { x: at, y: 10, "text-anchor": "middle", class: "tick" }, upper);
    add(parent, "text", { x: at, y: 25, "text-anchor": "middle", class: "tick" }, lower);
  }
  if (!dated) add(parent, "text", { x: 4, y: 25 }, plan.unit);
}

/** The stretches of pixels in which work goes on between two times. */
function stretches(start, end) {
  const within = view.withClosures
    ? plan.closures.slice(closuresBefore(start), closuresBefore(end, true)).map(([at]) => at)
    : [];
  return [start, ...within].map((from, i) => [x(from), x(within[i] ?? end, true)]);
}

function drawBars(parent) {
  const [first, last] = [offAxis(view.from), offAxis(view.to)];
  const thin = new Map();
  const fill = (r, start, end, attributes) => {
    const parts = stretches(start, end);
    parts.forEach(([from, to], i) => {
      if (i) add(parent, "path", { d: `M${parts[i - 1][1]} ${middle(r)}H${from}`, class: "paused" });
      if (to - from >= THINNEST || attributes.class.includes("chosen")) {
        add(parent, "rect", { ...box(r, from, to), ...attributes });
        return;
      }
      const key = `${attributes.class.replace("bar", "thin")}|${attributes.fill ?? ""}`;
      const shape = `M${from.toFixed(1)} ${middle(r) - BAR / 2}H${to.toFixed(1)}v${BAR}H${from.toFixed(1)}`;
      thin.set(key, (thin.get(key) ?? "") + shape);
    });
    return parts;
  };
  const names = [];
  plan.rows.forEach((row, r) => {
    if (row.busyUntil) fill(r, 0, Math.min(row.busyUntil, plan.span), { class: "busy" });
    for (const { job, setUp, start, end } of row.visits) {
      if (end < first || setUp > last) continue;
      if (setUp < start) fill(r, setUp, start, { class: isLit(job) ? "setup" : "setup dim" });
      const look = { class: `bar${looks(job)}`, fill: plan.jobs[job].colour, "data-job": job };
      names.push([job, r, fill(r, start, end, look)]);
    }
  });
  for (const [key, d] of thin) add(parent, "path", { d, class: key.split("|")[0], fill: key.split("|")[1] });
  for (const { row, start, end } of plan.batches) {
    add(parent, "rect", { ...box(row, x(start), x(end, true)), class: "batch" });
  }
  for (const [at] of view.withClosures ? [] : plan.closures) upright(parent, x(at), "break");
  for (const [job, r, parts] of names) drawName(parent, job, r, parts);
  if (view.chosen !== null) drawRoute(parent, view.chosen);
}

function drawName(parent, job, r, parts) {
  const visible = parts.map((part) => part.map((at) => clamp(at, left, right)));
  const [from, to] = visible.reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a));
  const turned = nameWidths[job] + 3 > to - from;
  if (turned && (nameWidths[job] + 3 > BAR || to - from < 10)) return;
  const look = (plan.jobs[job].colour === TARDY ? "inverse" : "") + (isLit(job) ? "" : " dim");
  const transform = `translate(${(from + to) / 2} ${middle(r)}) rotate(${turned ? -90 : 0})`;
  const place = { transform, "text-anchor": "middle", class: look };
  add(parent, "text", place, shortened(plan.jobs[job].name));
}

function drawRoute(parent, job) {
  routes[job].slice(1).forEach((to, i) => {
    const from = routes[job][i];
    const d = `M${x(from.end, true)} ${middle(from.row)}L${x(to.start)} ${middle(to.row)}`;
    add(parent, "path", { d, class: "route" });
  });
  if (plan.jobs[job].due !== null) upright(parent, x(plan.jobs[job].due, true), "deadline");
}

/** Places near the sorted `wanted`, a pitch apart; `spread` in due_strip.py explains how. */
function spread(wanted, low, high) {
  const highest = high - LABEL_PITCH * (wanted.length - 1);
  const pushed = wanted.map((at, i) => clamp(at - LABEL_PITCH * i, low, highest));
  const pulled = [...pushed];
  for (let i = 1, n = wanted.length; i < n; i++) {
    pushed[i] = Math.max(pushed[i], pushed[i - 1]);
    pulled[n - 1 - i] = Math.min(pulled[n - 1 - i], pulled[n - i]);
  }
  return pushed.map((at, i) => (at + pulled[i]) / 2 + LABEL_PITCH * i);
}

function drawDueDates(parent) {
  const marks = dueJobs
    .map((job) => ({ job, at: x(clamp(plan.jobs[job].due, 0, plan.span), true) }))
    .filter(({ at }) => left - 0.5 <= at && at <= right + 0.5);
  for (const look of ["", " tardy"]) {
    const own = marks.filter(({ job }) => (plan.jobs[job].late && " tardy") === look);
    const d = own.map(({ at }) => `M${at} ${bottom + 1}l4 7h-8z`).join("");
    add(parent, "path", { d, class: `marker${look}` });
  }
  // If not all fit, what was asked for is named first, then the tardy, then an even sample.
  const need = ({ job }) => 2 * isLit(job) + Boolean(plan.jobs[job].late) + ((job * 0.618) % 1);
  const named = marks
    .sort((a, b) => need(b) - need(a))
    .slice(0, Math.floor((right - left) / LABEL_PITCH))
    .sort((a, b) => a.at - b.at || a.job - b.job);
  const places = spread(named.map(({ at }) => at), left + LABEL_PITCH / 2, right - LABEL_PITCH / 2);
  named.forEach(({ job, at }, i) => {
    const ends = { x1: at, y1: bottom + 8, x2: places[i], y2: bottom + LEADERS };
    add(parent, "line", { ...ends, class: `leader${looks(job)}` });
    const transform = `translate(${places[i]} ${bottom + LEADERS + 3}) rotate(-90)`;
    const look = { transform, "text-anchor": "end", class: `due${looks(job)}`, "data-job": job };
    add(parent, "text", look, dueLabel(plan.jobs[job]));
  });
  add(parent, "text", { x: 4, y: bottom + 16, class: "stage" }, "Due");
  if (named.length < marks.length) {
    add(parent, "text", { x: 4, y: bottom + 34 }, `${named.length} of ${marks.length};`);
    add(parent, "text", { x: 4, y: bottom + 48 }, "zoom for all");
  }
}

// ---- Zooming, searching and choosing ----

function show(from, to) {
  const length = clamp(to - from, axisLength() / 1e5, axisLength());
  view.from = clamp(from, 0, axisLength() - length);
  view.to = view.from + length;
  draw();
}

function zoom(factor, around = (view.from + view.to) / 2) {
  const scale = Math.max(1 / factor, axisLength() / 1e5 / (view.to - view.from));
  show(around - (around - view.from) * scale, around + (view.to - around) * scale);
}

const pan = (distance) => show(view.from + distance, view.to + distance);
const factsOf = (job) =>
  orderCells[job].flatMap((text, c) => (c && text ? [`${headings[c]}: ${text}`] : []));

function setupText({ job, previous }) {
  const [before, after] = [plan.jobs[previous]?.family, plan.jobs[job].family];
  return before && after && before !== after ? `changeover from ${before} to ${after}` : "setup";
}

function choose(job) {
  view.chosen = job;
  const none = job === null;
  byId("selection").textContent = none ? HINT : [plan.jobs[job].name, ...factsOf(job)].join("  ·  ");
  byId("selection").classList.toggle("hint", none);
  byId("route").hidden = none;
  const body = byId("route").querySelector("tbody");
  body.replaceChildren();
  for (const visit of none ? [] : routes[job]) {
    const stage = plan.stages[plan.rows[visit.row].stage];
    const remarks = [
      visit.setUp < visit.start && `after ${setupText(visit)}`,
      visit !== routes[job].at(-1) && transportText(stage),
    ];
    const texts = [machineText(visit.row), spanText(visit.start, visit.end), remarks.filter(Boolean).join("; ")];
    const line = body.insertRow();
    for (const text of texts) line.insertCell().textContent = text;
  }
  draw();
}

/** Choose a job, and move the view if its route is not all in it. */
function reveal(job) {
  choose(job);
  const [from, to] = [onAxis(routes[job][0].setUp), onAxis(routes[job].at(-1).end, true)];
  if (from >= view.from && to <= view.to) return;
  const half = Math.max(view.to - view.from, 1.1 * (to - from)) / 2;
  show((from + to) / 2 - half, (from + to) / 2 + half);
}

function search() {
  const text = byId("search").value.trim().toLowerCase();
  const jobs = [...plan.jobs.keys()];
  // Dates and lateness are full of digits that a search for an order's number does not mean.
  const searched = (c) => !["Finish", "Due", "Late by"].includes(headings[c]);
  const found = jobs.filter((j) => orderCells[j].some((cell, c) => searched(c) && cell.toLowerCase().includes(text)));
  view.matches = text ? new Set(found) : null;
  orderRows.forEach((row, j) => (row.hidden = view.matches?.has(j) === false));
  const count = found.length > 1 ? `${found.length} orders; Enter goes to the next` : "1 order";
  byId("found").textContent = text && (found.length ? count : "No such order");
  const exact = found.length === 1 ? found[0] : found.find((j) => plan.jobs[j].name.toLowerCase() === text);
  if (text && exact !== undefined) reveal(exact);
  else choose(null);
}

/** The job under the pointer, if any, and what to say about that place. */
function pointedAt(event) {
  const frame = chart.getBoundingClientRect();
  const [pixel, r] = [event.clientX - frame.left, Math.floor((event.clientY - frame.top - AXIS) / ROW)];
  if (event.target.classList.contains("due")) {
    const job = Number(event.target.dataset.job);
    return { job, lines: [plan.jobs[job].name, ...factsOf(job)] };
  }
  const row = plan.rows[r];
  if (!row || pixel < left) return { job: null, lines: [] };
  const time = offAxis(placeOf(pixel));
  if (x(time, true) < pixel && pixel < x(time) && x(time) - x(time, true) > 0.01) {
    return { job: null, lines: ["Closed", `${timeText(time, true)} to ${timeText(time)}`] };
  }
  const visit = row.visits[bisect(row.visits.length, (i) => row.visits[i].end < time)];
  if (time < row.busyUntil) {
    const until = row.busyUntil <= plan.span ? timeText(row.busyUntil, true) : "after the plan ends";
    return { job: null, lines: [machineText(r), `busy until ${until}`] };
  }
  if (!visit || time < visit.setUp) return { job: null, lines: [] };
  const { job, setUp, start, end } = visit;
  const lines = time < start
    ? [`Before ${plan.jobs[job].name}: ${setupText(visit)}`, spanText(setUp, start)]
    : [`${plan.jobs[job].name} on ${machineText(r)}`, spanText(start, end), ...factsOf(job)];
  return { job, lines };
}

function showTooltip(event) {
  const tooltip = byId("tooltip");
  tooltip.textContent = pointedAt(event).lines.join("\n");
  tooltip.hidden = !tooltip.textContent;
  tooltip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20))}px`;
  tooltip.style.top = `${Math.min(event.clientY + 18, innerHeight - tooltip.offsetHeight - 4)}px`;
}

let drag = null;
chart.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  drag = { last: event.clientX, moved: false, job: pointedAt(event).job };
  chart.setPointerCapture(event.pointerId);
});
chart.addEventListener("pointermove", (event) => {
  if (!drag) return showTooltip(event);
  if (!drag.moved && Math.abs(event.clientX - drag.last) < 4) return; // a hand is never still
  byId("tooltip").hidden = true;
  pan(placeOf(drag.last) - placeOf(event.clientX));
  drag = { last: event.clientX, moved: true };
});
chart.addEventListener("pointerup", () => {
  if (drag && !drag.moved) choose(drag.job === view.chosen ? null : drag.job);
  drag = null;
});
chart.addEventListener("pointercancel", () => (drag = null));
chart.addEventListener("pointerleave", () => (byId("tooltip").hidden = true));
chart.addEventListener("wheel", (event) => {
  const pixel = event.clientX - chart.getBoundingClientRect().left;
  if (event.ctrlKey || event.metaKey) zoom(Math.exp(-event.deltaY / 200), placeOf(pixel));
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(placeOf(event.deltaX) - placeOf(0));
  else return; // the page scrolls
  event.preventDefault();
}, { passive: false });
chart.addEventListener("keydown", (event) => {
  const stride = (view.to - view.from) / 5;
  const actions = {
    "+": () => zoom(2),
    "-": () => zoom(0.5),
    ArrowLeft: () => pan(-stride),
    ArrowRight: () => pan(stride),
    Escape: () => choose(null),
  };
  actions[event.key]?.();
});

byId("zoom-in").addEventListener("click", () => zoom(2));
byId("zoom-out").addEventListener("click", () => zoom(0.5));
byId("fit").addEventListener("click", () => show(0, Infinity));
byId("position").addEventListener("input", ({ target }) =>
  pan(target.value * (axisLength() - (view.to - view.from)) - view.from));
byId("hide-closed")?.addEventListener("change", ({ target }) => {
  const [from, to] = [offAxis(view.from), offAxis(view.to)];
  view.withClosures = !target.checked;
  show(onAxis(from), onAxis(to, true));
});
byId("search").addEventListener("input", search);
byId("search").addEventListener("keydown", (event) => {
  const found = [...(view.matches ?? [])];
  if (event.key === "Enter" && found.length) reveal(found[(found.indexOf(view.chosen) + 1) % found.length]);
});
byId("orders").tBodies[0].addEventListener("click", (event) => {
  reveal(event.target.closest("tr").sectionRowIndex);
  scrollTo({ top: 0 });
});
addEventListener("resize", draw);

view.withClosures = !byId("hide-closed")?.checked; // a reloaded page keeps its controls' values
view.to = axisLength() * Math.min(1, MOST_AT_FIRST / routes.flat().length);
search();
