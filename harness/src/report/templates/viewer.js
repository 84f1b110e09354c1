// The waveform viewer. Drawing costs a binary search for each column of pixels, whatever the number of edges.
// Times are in the steps of viewer.rs. Text from the data reaches the page only through textContent and fillText.
"use strict";

const LEFT = 100, RIGHT = 14, LANE = 46, AXIS = 22, MAP = 24, SNAP = 8;
const INK = "#1b2430", GREY = "#5b6673", RULE = "#e3e7ec", BLUE = "#1f5fa8", RED = "#c02b2b", AMBER = "#b26a00";
const PARTS_OF_A_UNIT = 1000;

/** How many of the sorted `times` are at or before `time`. */
function countUpTo(times, time) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle] <= time) low = middle + 1; else high = middle;
  }
  return low;
}

function summed(differences) {
  let sum = 0;
  return Float64Array.from(differences, difference => sum += difference);
}

/** Rows that begin with a start and a length. `reach` is the latest end so far, which can be searched. */
function spans(rows) {
  const starts = summed(rows.map(row => row[0]));
  const ends = starts.map((start, index) => start + rows[index][1]);
  let latest = 0;
  return { rows, starts, ends, reach: ends.map(end => latest = Math.max(latest, end)) };
}

function element(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

class Viewer {
  constructor(host) {
    const data = this.data = JSON.parse(document.getElementById(`data-${host.dataset.test}`).textContent);
    this.lanes = data.lanes.map(lane => ({ ...lane, edges: summed(lane.edges), letters: spans(lane.letters) }));
    this.stretchStarts = summed(data.stretches.filter((_, index) => index % 3 === 0));
    this.violations = spans(data.violations);
    this.offences = this.violationsWhere(check => check !== null);
    this.glitches = this.violationsWhere(check => check === null);
    this.current = -1;
    this.lanesHeight = this.lanes.length * LANE + 4;
    this.build(host);
    this.listen();
    this.show(data.view[0], data.view[1] - data.view[0]);
  }

  violationsWhere(wanted) {
    let last = 0;
    return spans(this.violations.rows.flatMap((row, index) => {
      if (!wanted(row[2])) return [];
      const difference = this.violations.starts[index] - last;
      last += difference;
      return [[difference, row[1]]];
    }));
  }

  build(host) {
    const box = element(host, "div", { className: "viewer" });
    const tools = element(box, "div", { className: "tools" });
    const button = (textContent, title, onclick, disabled) =>
      element(tools, "button", { type: "button", textContent, title, onclick, disabled });
    const count = this.violations.rows.length;
    button("+", "Zoom in (+)", () => this.zoom(0.5));
    button("−", "Zoom out (-)", () => this.zoom(2));
    button("All", "Show the whole capture (0)", () => this.show(0, this.data.length));
    button("‹", "Previous violation (p)", () => this.jump(-1), !count);
    button(count ? `Next violation (${count}) ›` : "No violations", "Next violation (n)", () => this.jump(1), !count);
    element(tools, "span", { textContent: "Drag to pan · Shift-drag to measure · Click, then scroll to zoom" });
    this.canvas = element(box, "canvas", { tabIndex: 0, ariaLabel: "Waveform. The arrow keys pan; + and - zoom." });
    this.canvas.style.height = `${this.lanesHeight + AXIS + MAP}px`;
    this.readout = element(box, "output", { textContent: "Point at a mark or a gap to read its length." });
  }

  listen() {
    const canvas = this.canvas;
    new ResizeObserver(() => this.draw()).observe(canvas);
    canvas.addEventListener("wheel", event => {
      // The wheel scrolls the page until the reader has chosen this waveform.
      if (document.activeElement !== canvas && !event.ctrlKey) return;
      event.preventDefault();
      const scale = event.deltaMode ? 30 : 1;
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX * scale / this.width);
      else this.zoom(Math.exp(event.deltaY * scale * (event.ctrlKey ? 0.006 : 0.002)), this.timeAt(this.place(event).x));
    }, { passive: false });
    canvas.onpointerdown = event => {
      const { x, y } = this.place(event);
      const mode = y > this.lanesHeight + AXIS ? "map" : event.shiftKey ? "measure" : "pan";
      this.drag = { mode, time: mode === "measure" ? this.snapped(x, y) : this.timeAt(x) };
      this.ruler = null;
      if (event.isTrusted) canvas.setPointerCapture(event.pointerId);
      this.point(x, y);
    };
    canvas.onpointermove = event => {
      const { x, y } = this.place(event);
      this.point(x, y);
    };
    canvas.onpointerup = canvas.onpointercancel = () => { this.drag = null; };
    canvas.onpointerleave = () => { this.cursor = null; this.redraw(); };
    canvas.ondblclick = event => this.zoom(0.25, this.timeAt(this.place(event).x));
    canvas.onkeydown = event => {
      const action = {
        "+": () => this.zoom(0.5), "=": () => this.zoom(0.5), "-": () => this.zoom(2),
        "0": () => this.show(0, this.data.length), n: () => this.jump(1), p: () => this.jump(-1),
        ArrowLeft: () => this.pan(-0.2), ArrowRight: () => this.pan(0.2),
      }[event.key];
      if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    };
  }

  get width() { return Math.max(this.canvas.clientWidth - LEFT - RIGHT, 1); }
  timeAt(x) { return this.from + (x - LEFT) / this.width * this.span; }
  laneAt(y) { return this.lanes[Math.max(0, Math.min(Math.floor(y / LANE), this.lanes.length - 1))]; }
  moment(time) { return `${this.fixed(this.data.start_s + time * this.data.step_s, 1)} s`; }

  place(event) {
    const box = this.canvas.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  }

  /** A number of seconds in some unit, with no more places than the capture resolves. */
  fixed(seconds, unit) {
    return (seconds / unit).toFixed(Math.max(0, Math.min(9, Math.ceil(Math.log10(unit / this.data.resolution_s) - 1e-6))));
  }

  length(steps) {
    const seconds = Math.abs(steps) * this.data.step_s;
    const [unit, name] = seconds >= 2 ? [1, "s"] : seconds >= 1e-3 ? [1e-3, "ms"] : [1e-6, "µs"];
    return `${this.fixed(seconds, unit)} ${name}`;
  }

  limited(span) { return Math.min(Math.max(span, 20), this.data.length); }

  show(from, span) {
    this.span = this.limited(span);
    this.from = Math.max(0, Math.min(from, this.data.length - this.span));
    this.redraw();
  }

  zoom(factor, about = this.from + this.span / 2) {
    const span = this.limited(this.span * factor);
    this.show(about - (about - this.from) * span / this.span, span);
  }

  pan(share) { this.show(this.from + share * this.span, this.span); }

  /** Shows a stretch with a few edges of the key line on either side. */
  frame(start, end) {
    const edges = this.lanes[0].edges, at = countUpTo(edges, start);
    const around = (edges[Math.min(at + 8, edges.length - 1)] - edges[Math.max(at - 8, 0)]) || this.data.length;
    const span = this.limited(Math.max((end - start) * 2, Math.min(around, Math.max((end - start) * 300, 0.2 / this.data.step_s))));
    this.show((start + end - span) / 2, span);
  }

  jump(direction) {
    const count = this.violations.rows.length;
    if (!count) return;
    this.current = this.current < 0 && direction < 0 ? count - 1 : (this.current + direction + count) % count;
    const [, , check, detail] = this.violations.rows[this.current];
    const start = this.violations.starts[this.current], end = this.violations.ends[this.current];
    this.ruler = [start, end];
    this.frame(start, end);
    const what = `${check ?? "Glitch"} at ${this.moment(start)}, ${this.length(end - start)}`;
    this.readout.textContent = `${this.current + 1} of ${count}: ${what}${detail && `: ${detail}`}`;
  }

  /** Goes to the mark or the gap that begins at a time that a check names, to the microsecond. */
  goTo(seconds) {
    const time = (seconds + 1e-6 - this.data.start_s) / this.data.step_s;
    if (time < 0 || time > this.data.length) {
      this.readout.textContent = `${seconds} s is outside the part of the capture that this page holds.`;
      return;
    }
    const pulse = this.pulseAt(this.lanes[0], time);
    this.ruler = [pulse.start, pulse.end];
    this.frame(pulse.start, pulse.end);
    this.readout.textContent = this.describe(pulse);
  }

  pulseAt(lane, time) {
    const count = countUpTo(lane.edges, time);
    const whole = count > 0 && count < lane.edges.length;
    const active = lane.initial !== (count % 2 === 1);
    return { lane, time, active, whole, start: lane.edges[count - 1] ?? 0, end: lane.edges[count] ?? this.data.length };
  }

  describe({ lane, time, active, whole, start, end }) {
    const burst = lane.remark === "bytes" && countUpTo(lane.letters.starts, time) - 1;
    if (lane.letters.rows[burst]) return `${lane.name} at ${this.moment(lane.letters.starts[burst])}: ${lane.letters.rows[burst][2]}`;
    const state = lane.remark === "tone" ? (active ? "sounds" : "silent") : active ? "active" : "idle";
    const parts = [`${lane.name} ${state} for ${whole ? "" : "at least "}${this.length(end - start)}`, `from ${this.moment(start)}`];
    const index = countUpTo(this.stretchStarts, start + 1) - 1;
    if (lane === this.lanes[0] && Math.abs(this.stretchStarts[index] - start) <= 1) {
      const kind = this.data.kinds[this.data.stretches[index * 3 + 1]];
      const units = (this.data.stretches[index * 3 + 2] / PARTS_OF_A_UNIT).toFixed(3);
      const limits = this.data.limits?.[kind].map(limit => +limit.toFixed(3)).join(" to ");
      parts.push(`${kind.replace("_", " ")} of ${units} units${limits ? ` (${limits})` : ""}`);
    }
    const violation = countUpTo(this.violations.starts, time) - 1;
    if (time < this.violations.ends[violation]) {
      const [, , check, detail] = this.violations.rows[violation];
      parts.push(`${check ?? "Glitch"}: ${detail || "violation"}`);
    }
    return parts.join(" · ");
  }

  /** The time under the pointer, or that of an edge close to it. */
  snapped(x, y) {
    const time = Math.max(0, Math.min(this.timeAt(x), this.data.length));
    const { start, end } = this.pulseAt(this.laneAt(y), time);
    const nearest = time - start < end - time ? start : end;
    return Math.abs(nearest - time) <= SNAP * this.span / this.width ? nearest : time;
  }

  point(x, y) {
    const mode = this.drag?.mode;
    if (mode === "map") this.show((x - LEFT) / this.width * this.data.length - this.span / 2, this.span);
    if (mode === "pan") this.show(this.from + this.drag.time - this.timeAt(x), this.span);
    this.cursor = x >= LEFT && x <= LEFT + this.width && y < this.lanesHeight ? this.pulseAt(this.laneAt(y), this.timeAt(x)) : null;
    if (mode === "measure") {
      const [start, end] = this.ruler = [this.drag.time, this.snapped(x, y)].sort((a, b) => a - b);
      this.readout.textContent = `${this.length(end - start)} from ${this.moment(start)} to ${this.moment(end)}`;
    } else if (this.cursor) {
      this.readout.textContent = this.describe(this.cursor);
    }
    this.redraw();
  }

  redraw() {
    this.frameAsked ||= requestAnimationFrame(() => { this.frameAsked = 0; this.draw(); });
  }

  draw() {
    const { canvas, width, from, span, lanesHeight } = this;
    if (!canvas.clientWidth) return;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const pen = this.pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    pen.textBaseline = "middle";
    const view = { from, span, width, x: time => LEFT + Math.max(0, Math.min((time - from) / span, 1)) * width };
    this.drawAxis(view);
    this.drawSpans(view, this.offences, RED + "30", 0, lanesHeight);
    this.drawSpans(view, this.offences, RED, 0, 3);
    this.drawSpans(view, this.glitches, AMBER, LANE - 3, 5);
    this.lanes.forEach((lane, index) => {
      const top = index * LANE + 21;
      this.write(lane.name, LEFT - 8, top + 10, INK, "right", LEFT - 12);
      this.write(lane.remark, LEFT - 8, top + 23, GREY, "right");
      if (this.cursor?.lane === lane) this.fill(BLUE + "30", view.x(this.cursor.start), view.x(this.cursor.end), top, 21);
      this.drawLane(view, lane, index ? GREY : BLUE, top, 20);
      (lane.remark === "bytes" ? this.drawBytes : this.drawLetters).call(this, view, lane.letters, top - 9);
    });
    for (const time of [...this.ruler ?? [], ...this.cursor ? [this.cursor.time] : []]) {
      if (time >= from && time <= from + span) this.fill(INK, view.x(time), view.x(time), 0, lanesHeight);
    }
    if (this.ruler && this.ruler[1] >= from && this.ruler[0] <= from + span) this.fill(INK, ...this.ruler.map(view.x), lanesHeight - 2, 2);
    this.drawMap(view, lanesHeight + AXIS);
  }

  fill(colour, left, right, top, height) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(Math.floor(left), top, Math.max(Math.floor(right) - Math.floor(left), 1), height);
  }

  write(text, x, y, fillStyle, textAlign, widest) {
    Object.assign(this.pen, { fillStyle, textAlign }).fillText(text, x, y, widest);
  }

  drawAxis({ from, span, width, x }) {
    const { start_s, step_s } = this.data;
    const least = span * step_s * 100 / width, power = 10 ** Math.floor(Math.log10(least));
    const step = power * [1, 2, 5, 10].find(times => power * times >= least);
    const places = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
    const first = Math.ceil((start_s + from * step_s) / step);
    for (let count = 0; count <= width / 100; count++) {
      const seconds = (first + count) * step, time = (seconds - start_s) / step_s;
      if (time > from + span) break;
      this.fill(RULE, x(time), x(time), 0, this.lanesHeight + 3);
      this.write(`${seconds.toFixed(places)} s`, x(time), this.lanesHeight + 12, GREY, x(time) > LEFT + width - 25 ? "right" : "center");
    }
  }

  /** Goes from each edge straight to the first one in a later column of pixels. */
  drawLane({ from, span, width, x }, { edges, initial }, colour, top, height) {
    let count = countUpTo(edges, from), left = LEFT;
    while (left < LEFT + width) {
      const right = Math.floor(x(edges[count] ?? Infinity)), active = initial !== (count % 2 === 1);
      if (right > left && active) this.fill(colour + "28", left, right, top, height);
      if (right > left) this.fill(colour, left, right, active ? top : top + height, 1);
      if (!(edges[count] <= from + span)) break;
      this.fill(colour, right, right, top, height + 1);
      left = right + 1;
      count = Math.max(count + 1, countUpTo(edges, from + (left - LEFT) / width * span));
    }
  }

  drawSpans({ from, span, width, x }, { starts, reach }, colour, top, height) {
    let left = LEFT;
    for (let index = countUpTo(reach, from - 1); starts[index] <= from + span && left < LEFT + width;) {
      const start = Math.max(left, Math.floor(x(starts[index])));
      left = Math.max(Math.floor(x(reach[index])), start + 3);
      this.fill(colour, start, left, top, height);
      index = Math.max(index + 1, countUpTo(reach, from + (left - LEFT) / width * span));
    }
  }

  drawLetters({ from, span, width, x }, { rows, starts, ends, reach }, y) {
    const first = countUpTo(reach, from), last = countUpTo(starts, from + span);
    if (last - first > width / 9) return;
    for (let index = first; index < last; index++) {
      this.write(rows[index][2], (x(starts[index]) + x(ends[index])) / 2, y, INK, "center");
    }
  }

  /** Each burst is written from its start, and cut short where the next begins. */
  drawBytes({ from, span, x }, { rows, starts }, y) {
    for (let index = countUpTo(starts, from - 1); starts[index] <= from + span; index++) {
      const left = x(starts[index]), room = Math.floor((x(Math.min(starts[index + 1] ?? Infinity, from + span)) - left) / 7.5);
      const text = rows[index][2];
      if (room > 1) this.write(text.length > room ? `${text.slice(0, room - 1)}…` : text, left, y, INK, "left");
    }
  }

  /** The whole capture, with the part in view marked. */
  drawMap({ from, span, width }, top) {
    const whole = { from: 0, span: this.data.length, width, x: time => LEFT + Math.min(time / this.data.length, 1) * width };
    this.write("overview", LEFT - 8, top + 9, GREY, "right");
    this.drawLane(whole, this.lanes[0], "#aab3bd", top + 4, 9);
    this.drawSpans(whole, this.glitches, AMBER, top + 15, 3);
    this.drawSpans(whole, this.offences, RED, top + 15, 3);
    const left = whole.x(from), right = Math.max(whole.x(from + span), left + 2);
    this.fill(BLUE + "28", left, right, top, 19);
    for (const x of [left, right]) this.fill(BLUE, x, x, top, 19);
  }
}

/** A viewer is made when it first comes into sight, so a page of hundreds opens at once. */
function viewerIn(host) {
  return host.viewer ??= new Viewer(host);
}

for (const host of document.querySelectorAll(".waveform")) {
  const fold = host.closest("details");
  if (fold) fold.addEventListener("toggle", () => viewerIn(host)); else viewerIn(host);
}

document.addEventListener("click", event => {
  const link = event.target.closest("a[href^='#test-']");
  if (!link) return;
  const fold = document.querySelector(link.hash);
  const host = fold.querySelector(".waveform") ?? document.querySelector(`.waveform[data-test="${fold.id.slice(5)}"]`);
  fold.open = true;
  if (!host || !link.dataset.at) return;
  event.preventDefault();
  viewerIn(host).goTo(Number(link.dataset.at));
  host.scrollIntoView({ block: "center" });
});
