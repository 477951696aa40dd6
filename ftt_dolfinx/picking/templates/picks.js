"use strict";
// Times are milliseconds on each record's own clock. A correction of null deletes a pick.
const byId = (id) => document.getElementById(id);
const { gathers, corrections: stored } = JSON.parse(byId("content").textContent);
const canvas = byId("gather");
const MARGIN = { left: 62, top: 40, right: 12, bottom: 10 };
const keyOf = (name, channel) => JSON.stringify([name, channel]);
const corrections = new Map(stored.map(([name, channel, time]) => [keyOf(name, channel), time]));
const undoable = [];
const view = { number: 0, trace: 0, middle: null, dragging: null, saved: csv() };

const gather = () => gathers[view.number];
const keyAt = (trace) => keyOf(gather().name, gather().channels[trace]);
const pickAt = (trace) => (corrections.has(keyAt(trace)) ? corrections.get(keyAt(trace)) : gather().picks[trace]);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

function samplesOf(own) {
  own.values ??= Float32Array.from(atob(own.samples), (byte) => (((byte.charCodeAt(0) << 24) >> 24) / 127) ** 3);
  return own.values;
}

// The part of the gather that is in view, and the maps between it and the canvas.
function frame() {
  const own = gather();
  const count = own.channels.length;
  const length = samplesOf(own).length / count;
  const zoom = 2 ** byId("zoom").value;
  const duration = (length * own.interval) / zoom;
  const traces = Math.min(Math.max(count / Math.sqrt(zoom), 8), count);
  const middle = view.middle ?? { time: pickAt(view.trace) ?? own.start, trace: view.trace };
  const top = clamp(middle.time - duration / 2, own.start, own.start + length * own.interval - duration);
  const left = clamp(middle.trace - traces / 2, -0.5, count - 0.5 - traces);
  const perTrace = (canvas.clientWidth - MARGIN.left - MARGIN.right) / traces;
  const perTime = (canvas.clientHeight - MARGIN.top - MARGIN.bottom) / duration;
  return {
    count, length, top, duration, perTrace, perTime,
    middle: { time: top + duration / 2, trace: left + traces / 2 },
    x: (trace) => MARGIN.left + (trace - left) * perTrace,
    y: (time) => MARGIN.top + (time - top) * perTime,
    traceAt: (x) => clamp(Math.round(left + (x - MARGIN.left) / perTrace), 0, count - 1),
    timeAt: (y) => top + (y - MARGIN.top) / perTime,
  };
}

function stroke(pen, points, colour, width) {
  pen.beginPath();
  points.forEach(([x, y]) => pen.lineTo(x, y));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

function drawTrace(pen, at, trace) {
  const own = gather();
  const x = at.x(trace);
  const gain = 2 ** byId("gain").value;
  pen.fillStyle = trace === view.trace ? "#dcebf7" : own.doubtful[trace] ? "#fff4dc" : "white";
  pen.fillRect(x - at.perTrace / 2, 0, at.perTrace, canvas.clientHeight);
  const swings = samplesOf(own).subarray(trace * at.length, (trace + 1) * at.length);
  const points = Array.from(swings, (swing, sample) => [
    x + clamp(gain * swing, -1, 1) * 0.48 * at.perTrace,
    at.y(own.start + sample * own.interval),
  ]);
  pen.beginPath();
  [[x, points[0][1]], ...points, [x, points.at(-1)[1]]].forEach(([across, y]) => pen.lineTo(Math.max(across, x), y));
  pen.fillStyle = "#0003";
  pen.fill();
  stroke(pen, points, "black", 0.7);
}

function drawPick(pen, at, trace) {
  if (pickAt(trace) === null) return;
  const [x, y] = [at.x(trace), at.y(pickAt(trace))];
  const isOwn = corrections.has(keyAt(trace));
  const error = isOwn ? 0 : gather().errors[trace] * at.perTime;
  pen.fillStyle = "#e8262a50";
  pen.fillRect(x - 0.3 * at.perTrace, y - error, 0.6 * at.perTrace, 2 * error);
  stroke(pen, [[x - 0.45 * at.perTrace, y], [x + 0.45 * at.perTrace, y]], isOwn ? "#1456d8" : "#e8262a", 2);
}

function drawAxes(pen, at) {
  pen.clearRect(0, 0, canvas.clientWidth, MARGIN.top);
  pen.clearRect(0, 0, MARGIN.left, canvas.clientHeight);
  Object.assign(pen, { fillStyle: "#1c2530", font: "12px sans-serif", textAlign: "right", textBaseline: "middle" });
  const decade = 10 ** Math.floor(Math.log10(at.duration / 6));
  const step = decade * [5, 2, 1].find((each) => each * decade <= at.duration / 6);
  for (let tick = Math.ceil(at.top / step); tick * step < at.top + at.duration; tick++) {
    pen.fillText(`${+(tick * step).toPrecision(6)} ms`, MARGIN.left - 4, at.y(tick * step));
  }
  pen.fillText("channel", MARGIN.left - 4, 11);
  pen.fillText("offset, m", MARGIN.left - 4, 27);
  pen.textAlign = "center";
  for (let trace = 0; trace < at.count; trace += Math.ceil(36 / at.perTrace)) {
    if (at.x(trace) < MARGIN.left + 12) continue;
    pen.fillText(gather().channels[trace], at.x(trace), 11);
    pen.fillText(+gather().offsets[trace].toPrecision(3), at.x(trace), 27);
  }
}

function draw() {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const at = frame();
  const traces = [...Array(at.count).keys()];
  traces.forEach((trace) => drawTrace(pen, at, trace));
  const modelled = traces.filter((trace) => gather().model[trace] !== null);
  stroke(pen, modelled.map((trace) => [at.x(trace), at.y(gather().model[trace])]), "#14933c", 1.2);
  traces.forEach((trace) => drawPick(pen, at, trace));
  drawAxes(pen, at);
  const time = pickAt(view.trace);
  const unsaved = csv() === view.saved ? "" : ", not yet saved";
  const pick = time === null ? "no pick" : `${+time.toPrecision(5)} ms`;
  byId("status").textContent = `Channel ${gather().channels[view.trace]}: ${pick}. Corrections: ${corrections.size}${unsaved}.`;
  byId("undo").disabled = !undoable.length;
  [...byId("gathers").children].forEach((button, number) => button.setAttribute("aria-current", number === view.number));
}

// A drag is one step to undo, however many picks it sets.
function setPick(time, isNewStep = true) {
  if (isNewStep) undoable.push({ before: new Map(corrections), number: view.number, trace: view.trace });
  corrections.set(keyAt(view.trace), time === null ? null : +time.toFixed(5));
}

function undo() {
  const step = undoable.pop();
  if (!step) return;
  corrections.clear();
  step.before.forEach((time, key) => corrections.set(key, time));
  Object.assign(view, { number: step.number, trace: step.trace });
}

function csv() {
  const rows = [...corrections].map(([key, time]) => {
    const [name, channel] = JSON.parse(key);
    const text = /^\s*[=+\-@]/.test(name) ? `'${name}` : name; // so that no spreadsheet runs it
    return `"${text.replaceAll('"', '""')}",${channel},${time ?? ""}\n`;
  });
  return `record,channel,time_ms\n${rows.join("")}`;
}

function save() {
  if (!corrections.size) return;
  view.saved = csv();
  const href = URL.createObjectURL(new Blob([view.saved], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "corrections.csv" }).click();
}

function openGather(number) {
  view.number = clamp(number, 0, gathers.length - 1);
  view.trace = Math.max(gather().doubtful.indexOf(true), 0);
  view.middle = null;
}

function chooseTrace(step) {
  view.trace = clamp(view.trace + step, 0, gather().channels.length - 1);
  view.middle = pickAt(view.trace) === null ? { ...frame().middle, trace: view.trace } : null;
}

function movePick(samples) {
  view.middle = frame().middle;
  if (pickAt(view.trace) !== null) setPick(pickAt(view.trace) + samples * gather().interval);
}

const KEYS = {
  arrowleft: () => chooseTrace(-1),
  arrowright: () => chooseTrace(1),
  arrowup: (event) => movePick(event.shiftKey ? -5 : -1),
  arrowdown: (event) => movePick(event.shiftKey ? 5 : 1),
  enter: () => pickAt(view.trace) ?? setPick(gather().model[view.trace] ?? frame().middle.time),
  delete: () => setPick(null),
  backspace: () => setPick(null),
  "+": () => byId("gain").stepUp(),
  "=": () => byId("gain").stepUp(),
  "-": () => byId("gain").stepDown(),
  z: () => byId("zoom").stepUp(2),
  x: () => byId("zoom").stepDown(2),
  n: () => openGather(view.number + 1),
  p: () => openGather(view.number - 1),
};

function on(target, kind, act) {
  const handle = (event) => act(event) === false || draw();
  target.addEventListener(kind, handle, { passive: false });
}

on(document, "keydown", (event) => {
  const key = event.key.toLowerCase();
  const act = event.ctrlKey || event.metaKey ? { z: undo, s: save }[key] : KEYS[key];
  if (!act || (key === "enter" && event.target.tagName === "BUTTON")) return false;
  event.preventDefault();
  act(event);
});
on(canvas, "pointerdown", (event) => {
  const at = frame();
  canvas.setPointerCapture(event.pointerId);
  view.middle = at.middle;
  if (event.offsetX < MARGIN.left) return;
  view.trace = at.traceAt(event.offsetX);
  if (event.offsetY < MARGIN.top) return;
  view.dragging = event.shiftKey ? "view" : event.button === 0 ? "pick" : null;
  if (view.dragging === "pick") setPick(at.timeAt(event.offsetY));
  if (event.button === 2) setPick(null);
});
on(canvas, "pointermove", (event) => {
  if (!view.dragging) return false;
  const at = frame();
  if (view.dragging === "pick") return setPick(at.timeAt(event.offsetY), false);
  view.middle = { time: at.middle.time - event.movementY / at.perTime, trace: at.middle.trace - event.movementX / at.perTrace };
});
on(canvas, "pointerup", () => void (view.dragging = null));
on(canvas, "contextmenu", (event) => event.preventDefault());
on(canvas, "wheel", (event) => {
  event.preventDefault();
  const at = frame();
  view.middle = event.deltaY < 0 ? { time: at.timeAt(event.offsetY), trace: at.traceAt(event.offsetX) } : at.middle;
  byId("zoom").stepUp(-Math.sign(event.deltaY));
});
on(byId("gain"), "input", () => {});
on(byId("zoom"), "input", () => {});
on(byId("undo"), "click", undo);
on(byId("save"), "click", save);
on(window, "resize", () => {});
addEventListener("beforeunload", (event) => csv() === view.saved || event.preventDefault());

gathers.forEach((own, number) => {
  const button = Object.assign(document.createElement("button"), { textContent: own.name });
  const shot = own.trigger ? `, shot at ${own.trigger.toPrecision(3)} ms` : "";
  const textContent = `${own.doubtful.filter(Boolean).length} doubtful of ${own.channels.length}${shot}`;
  button.append(Object.assign(document.createElement("small"), { textContent }));
  on(button, "click", () => {
    openGather(number);
    canvas.focus();
  });
  byId("gathers").append(button);
});
openGather(0);
draw();
