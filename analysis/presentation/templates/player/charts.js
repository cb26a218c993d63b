// The charts and the accounts. Each function returns another, which sets what it drew to a time.

function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((multiple) => multiple * power >= rough) * power;
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, at) => [(first + at) * step, step]);
}

function tickText([value, step]) {
  const [scale, suffix] = step >= 1e6 ? [1e6, "M"] : step >= 1e4 ? [1e3, "k"] : [1, ""];
  return value ? number(value / scale, 7) + suffix : "0";
}

function caption(figure, title, unit) {
  const line = add(figure, "figcaption");
  add(line, "b", {}, title);
  add(line, "span", { class: "unit" }, unit);
  return line;
}

function keyEntry(line, name, style, mark = "") {
  const entry = add(line, "span", { class: "key" });
  add(entry, "i", { style }, mark);
  entry.append(name);
}

// The first chart also has the phases and the dates. `earlier` is a run to draw faintly behind.
function drawChart(figure, run, chart, earlier, first) {
  const before = earlier?.charts.find((each) => each.title === chart.title)?.lines ?? [];
  const key = caption(figure, chart.title, chart.unit);
  if (chart.lines.length > 1) for (const [name, colour] of chart.lines) keyEntry(key, name, `height:3px;background:${colour}`);
  if (first) {
    for (const [name, colour] of run.phases) keyEntry(key, name, `height:6px;border-radius:3px;background:${colour}`);
    for (const [name, mark, dates] of run.dates) if (dates.length) keyEntry(key, name, "", mark);
    if (before.length) keyEntry(key, "earlier run", "border-top:2px dotted var(--muted)");
  }
  const svg = add(figure, "svg", { role: "img", "aria-label": `${chart.title}, as time passes` });
  const { width, height } = svg.getBoundingClientRect();
  const times = run.series[run.times], [start, end] = [times[0], times.at(-1)];
  const inView = (values) => values.filter((_, at) => earlier.series[earlier.times][at] <= end);
  let [low, high] = extent([
    ...chart.lines.map(([, , at]) => run.series[at]), ...before.map(([, , at]) => inView(earlier.series[at])),
    chart.title.startsWith("Cost") ? [] : [0],
  ].flat());
  if (high - low <= 1e-9 * Math.abs(high)) high = low + (Math.abs(low) || 1);
  const marks = ticks(low, high, first ? 4.5 : 4);
  const left = 12 + 7 * Math.max(3, ...marks.map((mark) => tickText(mark).length));
  const [right, top, bottom] = [width - 8, first ? 20 + 6 * run.phases.length : 8, height - 20];
  const x = (time) => left + ((time - start) / (end - start)) * (right - left);
  const y = (level) => bottom - ((level - low) / (high - low)) * (bottom - top);
  const path = (times, values) => values.map((level, at) => `${x(times[at]).toFixed(1)},${y(level).toFixed(1)}`).join(" ");

  for (const [row, [, fill, stretches]] of first ? run.phases.entries() : []) {
    for (const [from, to] of stretches) {
      add(svg, "rect", { x: x(from), width: x(to) - x(from), y: 15 + 6 * row, height: 5, rx: 2.5, fill });
    }
  }
  for (const mark of marks) {
    add(svg, "line", { x1: left, x2: right, y1: y(mark[0]), y2: y(mark[0]), class: mark[0] ? "grid" : "zero" });
    add(svg, "text", { x: left - 6, y: y(mark[0]) + 4, "text-anchor": "end" }, tickText(mark));
  }
  const unit = add(svg, "text", { x: right, y: bottom + 15, "text-anchor": "end" }, run.units.time.slice(0, 12));
  for (const mark of ticks(start, end, Math.max(2, width / 70))) {
    if (x(mark[0]) > right - unit.getComputedTextLength() - 14) break;
    add(svg, "text", { x: x(mark[0]), y: bottom + 15, "text-anchor": "middle" }, tickText(mark));
  }
  // A nested picture hides whatever passes its edge: the earlier run's end, and the filling of the future.
  const upTo = (edge) => add(svg, "svg", { width: edge, height });
  const past = upTo(0), whole = upTo(right + 1);
  for (const [, stroke, at] of before) {
    add(whole, "polyline", { points: path(earlier.series[earlier.times], earlier.series[at]), stroke, class: "earlier" });
  }
  const floor = y(Math.max(low, 0));
  for (const [, colour, at] of [...chart.lines].reverse()) {
    const points = path(times, run.series[at]);
    add(past, "polygon", { points: `${left},${floor} ${points} ${right},${floor}`, fill: colour, opacity: 0.2 / chart.lines.length });
    add(whole, "polyline", { points, stroke: colour, class: "line" });
  }
  for (const [, mark, dates] of first ? run.dates : []) {
    if (dates.length < width / 8) for (const time of dates) add(svg, "text", { x: x(time), y: 12, "text-anchor": "middle" }, mark);
  }
  const cursor = add(svg, "line", { y1: top, y2: bottom, class: "cursor" });
  const dots = chart.lines.map(([, fill]) => add(svg, "circle", { r: 3.5, fill, stroke: "#fff" }));
  return (time, read) => {
    past.setAttribute("width", x(time));
    cursor.setAttribute("transform", `translate(${x(time)})`);
    dots.forEach((dot, at) => dot.setAttribute("transform", `translate(${x(time)} ${y(read(chart.lines[at][2]))})`));
  };
}

function drawAccounts(figure, run) {
  caption(figure, "Cost so far", run.units.money);
  const widest = extent(run.accounts.flatMap(([, at]) => extent(run.series[at]).map(Math.abs)))[1] || 1;
  const list = add(figure, "div");
  const rows = run.accounts.map(([name, at]) => {
    const row = add(list, "p");
    add(row, "span", {}, name);
    return [at, add(add(row, "span", { class: "bar" }), "i"), add(row, "span")];
  });
  return (time, read) => rows.forEach(([at, bar, label]) => {
    label.textContent = number(read(at));
    bar.style.width = `${(100 * Math.abs(read(at))) / widest}%`;
    bar.className = read(at) < 0 ? "gain" : "";
  });
}
