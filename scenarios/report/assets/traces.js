// Panels over one time axis, which zoom together.

function unpack({ base, step, pairs }) {
  const bytes = new DataView(Uint8Array.from(atob(pairs), (letter) => letter.charCodeAt(0)).buffer);
  return Float64Array.from({ length: bytes.byteLength / 2 }, (_, at) => base + step * bytes.getUint16(2 * at, true));
}

// Rows of time, least and greatest value, with buckets merged down to about one a pixel.
function visible(pairs, bucketS, [startS, endS], pixels) {
  const first = Math.max(0, Math.floor(startS / bucketS) - 1);
  const last = Math.min(pairs.length / 2, Math.ceil(endS / bucketS) + 1);
  const merged = Math.ceil((last - first) / pixels), rows = [];
  for (let from = first; from < last; from += merged) {
    const part = pairs.subarray(2 * from, 2 * Math.min(from + merged, last));
    rows.push([(from + part.length / 4) * bucketS, Math.min(...part), Math.max(...part)]);
  }
  return rows;
}

class Traces {
  constructor(parent, block) {
    this.block = block;
    this.signals = new Map(Object.entries(block.signals).map(([name, packed]) => [name, unpack(packed)]));
    this.windowS = [0, block.duration_s];
    const tools = add(parent, "div", { class: "tools" });
    this.choice = add(tools, "select", { "aria-label": "Controller" });
    for (const name of block.choices) add(this.choice, "option", { value: name }, name);
    this.choice.value = block.chosen;
    this.choice.hidden = block.choices.length < 2;
    const moves = [["+", "Zoom in", 0.25, 0.75], ["−", "Zoom out", -0.5, 1.5], ["←", "Earlier", -0.5, 0.5], ["→", "Later", 0.5, 1.5]];
    for (const [sign, title, from, to] of moves) {
      add(tools, "button", { title, "aria-label": title }, sign).onclick = () => this.zoom(this.at(from), this.at(to));
    }
    add(tools, "button", {}, "All").onclick = () => this.zoom(0, block.duration_s);
    const label = add(tools, "label");
    this.wholeBand = add(label, "input", { type: "checkbox" });
    this.wholeBand.checked = block.whole_band;
    label.append(" whole fatigue band");
    label.hidden = block.whole_band === null;
    add(tools, "span", {}, "Drag across a plot to zoom.");
    tools.onchange = () => this.draw(this.width);
    this.panels = add(parent, "div", { class: "panels" });
  }

  at(share) {
    return this.windowS[0] + share * (this.windowS[1] - this.windowS[0]);
  }

  zoom(startS, endS) {
    const wholeS = this.block.duration_s;
    const lengthS = Math.min(Math.max(endS - startS, 10 * this.block.bucket_s), wholeS);
    const fromS = Math.min(Math.max((startS + endS - lengthS) / 2, 0), wholeS - lengthS);
    this.windowS = [fromS, fromS + lengthS];
    this.draw(this.width);
  }

  draw(width) {
    this.width = width;
    const shown = (line) => !line.only || line.only === this.choice.value;
    const lengthS = this.windowS[1] - this.windowS[0];
    const [unitS, unit] = lengthS > 4 * 86400 ? [86400, "days"] : lengthS > 4 * 3600 ? [3600, "hours"] : [1, "s"];
    this.panels.replaceChildren();
    legend(this.panels, this.block.panels.flatMap((panel) => panel.series.filter(shown)));
    for (const panel of this.block.panels) {
      const last = panel === this.block.panels.at(-1);
      const lines = panel.series.filter(shown).map((line) => {
        const rows = visible(this.signals.get(line.signal), this.block.bucket_s, this.windowS, width);
        const widen = line.widen ?? 0;
        return { ...line, rows: rows.map(([timeS, low, high]) => [timeS / unitS, low - widen, high + widen]) };
      });
      const fitted = lines.filter((line) => line.style !== "band" || this.wholeBand.checked);
      const yAxis = { range: extent(fitted.flatMap((line) => line.rows.flatMap((row) => row.slice(1)))), title: panel.label };
      const xAxis = { range: this.windowS.map((timeS) => timeS / unitS), title: last ? `${this.block.x_label}, ${unit}` : null };
      const plot = frame(this.panels, width, last ? 228 : 200, xAxis, yAxis, 54);
      for (const { rows, style, colour } of lines.filter((line) => line.rows.length)) {
        const lows = rows.map(([time, low]) => [plot.x(time), plot.y(low)]);
        const highs = rows.map(([time, , high]) => [plot.x(time), plot.y(high)]).reverse();
        const d = style === "edges" ? polyline(lows) + polyline(highs) : polyline([...lows, ...highs]) + "Z";
        add(plot.area, "path", { d, class: `${style ?? "trace"} ${colourClass(colour)}` });
      }
      this.zoomOnDrag(plot);
    }
  }

  zoomOnDrag({ svg, area, left, right, top, bottom }) {
    const place = (event) => {
      const box = svg.getBoundingClientRect();
      return Math.min(Math.max(((event.clientX - box.left) * this.width) / box.width, left), right);
    };
    svg.ondblclick = () => this.zoom(0, this.block.duration_s);
    svg.onpointerdown = (down) => {
      const start = place(down), mark = add(area, "rect", { y: top, height: bottom - top, class: "selection" });
      const ends = (event) => [start, place(event)].sort((a, b) => a - b);
      svg.setPointerCapture(down.pointerId);
      svg.onpointermove = (event) => {
        const [from, to] = ends(event);
        mark.setAttribute("x", from);
        mark.setAttribute("width", to - from);
      };
      svg.onpointerup = svg.onpointercancel = (event) => {
        const [from, to] = ends(event);
        mark.remove();
        svg.onpointermove = svg.onpointerup = svg.onpointercancel = null;
        if (event.type === "pointerup" && to - from > 6) {
          this.zoom(...[from, to].map((end) => this.at((end - left) / (right - left))));
        }
      };
    };
  }
}
