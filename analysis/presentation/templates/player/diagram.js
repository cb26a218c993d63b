// Draws the marks that analysis/plots/diagram laid out, and returns a function that sets them to a time.

function drawDiagram(svg, run, marks) {
  const [width, height] = marks.size;
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  Object.assign(svg.style, { maxWidth: `${1.1 * width}px`, minWidth: `${0.62 * width}px`, maxHeight: `${Math.max(340, marks === run.wide ? 0.8 * height : height)}px` });
  const shape = ({ points, fill, stroke, width }) =>
    add(svg, "polyline", { points, fill, stroke, "stroke-width": width, "stroke-linejoin": "round" });

  const lines = marks.tracks.map(({ points, head, colour }) => {
    shape({ points: head, fill: colour, stroke: "none", width: 0 }).setAttribute("opacity", 0.6);
    const line = shape({ points, fill: "none", stroke: colour, width: 2.5 });
    line.setAttribute("opacity", 0.3);
    return line;
  });
  const parcels = marks.tracks.flatMap(({ colour, parcels }, at) => {
    const length = lines[at].getTotalLength();
    return parcels.map(([start, r]) => {
      const dot = add(svg, "circle", { r, fill: colour, stroke: "#fff", class: "parcel" });
      return (time) => {
        const share = (time - start) / run.travel, moving = share > 0 && share < 1;
        dot.style.display = moving ? "" : "none";
        if (!moving) return;
        const { x, y } = lines[at].getPointAtLength(share * length);
        dot.setAttribute("transform", `translate(${x} ${y})`);
      };
    });
  });
  marks.shapes.filter((each) => each.under).forEach(shape);
  const gauges = marks.gauges.map(({ box: [x, y, width, height], colour, series, full }) => {
    const box = add(svg, "rect", { x, width, fill: colour, class: "gauge" });
    return (time, read) => {
      const filled = Math.max(0, (height * read(series)) / full);
      box.setAttribute("y", y + height - filled);
      box.setAttribute("height", filled);
    };
  });
  marks.shapes.filter((each) => !each.under).forEach(shape);
  const labels = marks.labels.map(({ at: [x, y], text, size, colour, anchor, bold, series, optional, whole }) => {
    const style = { "font-size": size, fill: colour, "text-anchor": anchor, "font-weight": bold ? 650 : 400 };
    const label = add(svg, "text", { x, y, ...style }, text);
    return series === null ? () => {} : (time, read) => {
      const value = number(whole ? Math.round(read(series)) : read(series));
      label.textContent = optional && value === "0" ? "" : text.replace("{}", value);
    };
  });
  const moving = [...parcels, ...gauges, ...labels];
  return (time, read) => moving.forEach((move) => move(time, read));
}
