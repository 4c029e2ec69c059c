// The still plots: lines and points, and a map of a value over two axes.

const stillHeight = (width) => Math.round(Math.min(Math.max(0.66 * width, 270), width > 600 ? 300 : 340));

function axisOf(block, side, values, spare) {
  const log = Boolean(block[`log_${side}`]);
  return { log, range: block[`${side}_range`] ?? extent(values, log, spare), title: block[`${side}_label`] };
}

function drawLines(parent, block, width) {
  const series = block.series.map((line, index) => ({ colour: index, ...line }));
  const xAxis = axisOf(block, "x", series.flatMap((line) => line.x), 0.03);
  const yAxis = axisOf(block, "y", series.flatMap((line) => line.y));
  if (block.x_is_shortfall) xAxis.label = (value) => numeral(1 - value);
  legend(parent, series);
  const { area, x, y, left, top, bottom } = frame(parent, width, stillHeight(width), xAxis, yAxis);
  if (block.rule) {
    add(area, "path", { d: `M${x(block.rule.x)},${top}V${bottom}`, class: "rule c-2" });
    add(area, "text", { x: x(block.rule.x) + 5, y: top + 12, class: "label halo" }, block.rule.name);
  }
  for (const line of series) {
    const group = add(area, "g", { class: colourClass(line.colour) });
    add(group, "title", {}, line.name);
    if (line.style === "bars") {
      const outline = line.x.map((count, index) => [count > 0 ? x(count) : left - 2, y(line.y[index])]);
      add(group, "path", { d: polyline([[left - 2, bottom + 2], ...outline]), class: "bars" });
      continue;
    }
    const stretches = [[]]; // A missing point breaks the line.
    line.x.forEach((across, index) => {
      const up = line.y[index];
      if (usable(across, xAxis.log) && usable(up, yAxis.log)) stretches.at(-1).push([x(across), y(up), across, up]);
      else stretches.push([]);
    });
    for (const points of stretches) {
      if (line.style !== "points" && points.length > 1) {
        add(group, "path", { d: polyline(points), class: "line" });
        continue;
      }
      for (const [cx, cy, across, up] of points) {
        const dot = add(group, "circle", { cx, cy, r: points.length > 200 ? 2.5 : 4.5, class: "dot" });
        const at = xAxis.label?.(Number(across.toPrecision(3))) ?? numeral(across, 4);
        add(dot, "title", {}, `${line.name}: ${at}, ${numeral(up, 4)}`);
      }
    }
  }
}

// White at zero, blue at −1 and red at +1.
function diverging(share) {
  const full = share < 0 ? [33, 102, 172] : [190, 45, 40];
  return `rgb(${full.map((part) => Math.round(247 + (part - 247) * Math.abs(share)))})`;
}

// Cells meet halfway between their centres.
function cellEdges(centres, log) {
  const at = log ? centres.map(Math.log10) : centres;
  const inner = at.slice(1).map((value, index) => (value + at[index]) / 2);
  const edges = inner.length ? [2 * at[0] - inner[0], ...inner, 2 * at.at(-1) - inner.at(-1)] : [at[0] - 0.5, at[0] + 0.5];
  return log ? edges.map((edge) => 10 ** edge) : edges;
}

function drawMap(parent, block, width) {
  const SHADES = 16, marks = block.marks ?? [];
  const across = cellEdges(block.x, block.log_x), up = cellEdges(block.y, block.log_y);
  const known = block.values.flat().filter(Number.isFinite);
  const least = known.reduce((a, b) => Math.min(a, b), 0), most = known.reduce((a, b) => Math.max(a, b), 0);
  const key = add(add(parent, "div", { class: "legend" }), "span", {}, `${block.value_label}: ${numeral(least, 2)}`);
  const stops = [least < 0 ? -1 : 0, 0, most > 0 ? 1 : 0].map(diverging);
  add(key, "i", { class: "scale", style: `background: linear-gradient(to right, ${stops})` });
  key.append(`${numeral(most, 2)} (white is zero)`);
  const xAxis = axisOf(block, "x", [...across, ...marks.map((mark) => mark.x)], 0);
  const yAxis = axisOf(block, "y", [...up, ...marks.map((mark) => mark.y)], 0);
  const { svg, area, x, y, right } = frame(parent, width, stillHeight(width) + 50, xAxis, yAxis);
  const cells = new Map();
  block.values.forEach((row, j) =>
    row.forEach((value, i) => {
      // Each sign has its own scale, and the root keeps a small value from passing for zero.
      const depth = Math.ceil(SHADES * Math.sqrt(value / (value < 0 ? least : most) || 0)) / SHADES;
      const fill = Number.isFinite(value) ? diverging(Math.sign(value) * depth) : "#c9ced4";
      const cell = `M${x(across[i])},${y(up[j])}H${x(across[i + 1])}V${y(up[j + 1])}H${x(across[i])}Z`;
      cells.set(fill, (cells.get(fill) ?? "") + cell);
    }),
  );
  for (const [fill, d] of cells) add(area, "path", { d, fill, stroke: fill, "stroke-width": 0.5, class: "cells" });
  if (known.length < block.values.flat().length) add(key.parentNode, "span", {}, "grey: no value");
  for (const line of block.boundary ?? []) {
    const points = line.filter(([a, b]) => usable(a, xAxis.log) && usable(b, yAxis.log));
    if (points.length) add(area, "path", { d: polyline(points.map(([a, b]) => [x(a), y(b)])), class: "line c-2" });
  }
  for (const mark of marks.filter((mark) => usable(mark.x, xAxis.log) && usable(mark.y, yAxis.log))) {
    const [cx, cy] = [x(mark.x), y(mark.y)], side = cx + 7 * mark.name.length > right ? -1 : 1;
    add(svg, "circle", { cx, cy, r: 5, class: "dot c-2" });
    const place = { x: cx + 8 * side, y: cy + 4, "text-anchor": side < 0 ? "end" : "start" };
    add(svg, "text", { ...place, class: "label halo" }, mark.name);
  }
}
