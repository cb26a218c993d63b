// What the diagram, the charts and the live page all draw with. Text is only ever set as text.

function add(parent, tag, attributes = {}, text = "") {
  const node = tag === "svg" || parent instanceof SVGElement
    ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

const numberFormats = new Map();

// At least `digits` significant digits, as the twin command prints them.
function number(value, digits = 3) {
  const size = Math.abs(value);
  if (size < 1e-7) return "0";
  if (size >= 1e13) return value.toExponential(2);
  const decimals = Math.max(0, digits - 1 - Math.floor(Math.log10(size)));
  if (!numberFormats.has(decimals)) {
    numberFormats.set(decimals, new Intl.NumberFormat("en", { maximumFractionDigits: decimals }));
  }
  return numberFormats.get(decimals).format(value).replace("-", "−");
}

function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

// A function that reads any of a run's series at the given time.
function readerAt(run, time) {
  const times = run.series[run.times];
  let [low, high] = [0, times.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle; else high = middle;
  }
  const share = times[high] > times[low] ? Math.min(1, (time - times[low]) / (times[high] - times[low])) : 1;
  return (at) => run.series[at][low] + share * (run.series[at][high] - run.series[at][low]);
}
