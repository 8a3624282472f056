// Draws figure descriptions with BokehJS, each in the place of its picture. The descriptions' keys
// are those of diagrams/_figures/description.py and browser_renderer.py.
// Users' text enters the page only through textContent, and the library only as plain text.

const POINTS = 4 / 3;  // pixels to a typographer's point
const PIXELS_PER_INCH = 96;
const MOST_READINGS = 12;
const DASHES = {dashed: [6, 3], dashdot: [7, 3, 2, 3], dotted: [2, 3]};
const MARKERS = {circle: "circle", cross: "x", plus: "cross"};

function element(parent, className, text = "", tag = "div") {
  const made = Object.assign(document.createElement(tag), {className, textContent: text});
  return parent.appendChild(made);
}

function setVariables(target, values) {
  for (const [name, value] of Object.entries(values)) target.style.setProperty(`--${name}`, value);
}

// Unpacking: the reverse of packing.py.

async function unpacked(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function arrayAt(planes, {start, count}) {
  const bytes = new Uint8Array(8 * count);
  for (let rank = 0; rank < 8; rank++) {
    for (let i = 0; i < count; i++) bytes[8 * i + rank] = planes[start + rank * count + i];
  }
  return new Float64Array(bytes.buffer);
}

// Axes.

class Axis {
  constructor(description) {
    Object.assign(this, description);
    this.isLog = this.scale.kind === "log";
    this.name = this.label.replaceAll("\n", " ");
    const [start, end] = this.limits;
    // In a narrower range, all ticks would show the same number.
    const min_interval = this.isLog ? null : 1e-13 * Math.max(Math.abs(start), Math.abs(end));
    this.range = new Bokeh.Range1d({start, end, min_interval});
  }

  // A value's share of the way across the panel, as a function, and the reverse.
  shares() {
    const even = this.isLog ? Math.log : (value) => value;
    const start = even(this.range.start), span = even(this.range.end) - start;
    return (value) => (even(value) - start) / span;
  }

  at(share) {
    const {start, end} = this.range;
    return this.isLog ? start * (end / start) ** share : start + (end - start) * share;
  }

  reset() {
    this.range.setv({start: this.limits[0], end: this.limits[1]});
  }

  // A value as text, with enough digits to tell one pixel from the next, and at least seven.
  text(value) {
    if (this.categories.length) return this.categories[Math.round(value)];
    const span = Math.abs(this.range.end - this.range.start);
    return numberText(value, Math.ceil(Math.log10(Math.abs(value) / span)) + 4);
  }

  applyTo(axis, grid) {
    const grey = "#57606a";
    axis.setv({minor_tick_line_color: null, major_tick_in: 0, major_tick_out: 4});
    axis.setv({axis_line_color: grey, major_tick_line_color: grey});
    if (!this.isLog) axis.formatter.power_limit_high = 9;
    if (!this.ticks) return;
    axis.ticker = grid.ticker = new Bokeh.FixedTicker({ticks: this.ticks.map(([place]) => place)});
    const labels = this.ticks.map(([place, text]) => [place, new Bokeh.PlainText({text})]);
    axis.major_label_overrides = new Map(labels);
  }
}

// Axes that show the same stretch of the same thing zoom together.
function link(axes) {
  const keyOf = ({name, limits, scale}) => JSON.stringify([name, limits, scale]);
  for (const axis of axes) {
    const others = axes.filter((each) => each !== axis && keyOf(each) === keyOf(axis));
    axis.range.change.connect(() => {
      const {start, end} = axis.range;
      for (const {range} of others) range.setv({start, end});
    });
  }
}

function numberText(value, digits = 7) {
  if (Number.isNaN(value)) return "no value";
  const rounded = Number(value.toPrecision(Math.min(Math.max(digits, 7), 16)));
  const size = Math.abs(rounded);
  return size >= 1e12 || (size > 0 && size < 1e-4) ? rounded.toExponential() : String(rounded);
}

// Marks.

const XY = {x: {field: "x"}, y: {field: "y"}};

const hasLine = (mark) => Boolean(mark.line) && mark.line !== "none";
const isArea = (mark) => ["Heatmap", "Histogram", "Spans", "Band"].includes(mark.kind);

function colourOf({colour, opacity}) {
  return colour + Math.round(255 * opacity).toString(16).padStart(2, "0");
}

// One list of the pieces that `pieceOf` gives for each value, with gaps between them.
function withGaps(values, pieceOf) {
  return Array.from(values).flatMap((value, i) => [...pieceOf(value, i), NaN]).slice(0, -1);
}

// The names of a mark's own axis and of the other.
const axesOf = ({axis}) => axis === "x" ? ["x", "y"] : ["y", "x"];

function drawLine(plot, mark, source, width = mark.width) {
  const style = {source, line_color: colourOf(mark), line_width: width * POINTS,
                 line_dash: DASHES[mark.line] ?? [], line_join: "round"};
  return mark.held ? plot.step({...XY, mode: "after", ...style}) : plot.line({...XY, ...style});
}

function drawMarkers(plot, mark, source) {
  const isDot = mark.marker === "circle", filter = new Bokeh.IndexFilter({indices: mark.marked});
  return plot.scatter({
    ...XY, source, view: new Bokeh.CDSView(mark.marked ? {filter} : {}),
    marker: MARKERS[mark.marker], size: mark.marker_size * POINTS * (isDot ? 1 : 1.3),
    fill_color: colourOf(mark), line_color: isDot ? null : colourOf(mark), line_width: 2,
  });
}

function drawArea(plot, mark, source) {
  return plot.patch({...XY, source, fill_color: colourOf(mark), line_color: null});
}

// The stretches of rows in which `values` are numbers, each as a list of rows.
function stretchesOf(values) {
  const stretches = [[]];
  for (const [row, value] of values.entries()) {
    if (Number.isNaN(value)) stretches.push([]);
    else stretches.at(-1).push(row);
  }
  return stretches.filter((rows) => rows.length);
}

// A scale as a function that spaces values evenly, and its inverse.
function transformsOf({kind, threshold, linear_decades}) {
  if (kind === "log") return [Math.log10, (even) => 10 ** even];
  if (kind === "linear") return [(value) => value, (even) => even];
  const room = linear_decades / 0.9;  // as matplotlib has it
  const forward = (size) => size <= 1 ? room * size : room + Math.log10(size);
  const back = (size) => size <= room ? size / room : 10 ** (size - room);
  return [(value) => Math.sign(value) * forward(Math.abs(value) / threshold),
          (even) => Math.sign(even) * back(Math.abs(even)) * threshold];
}

// The colour scale of a heatmap. A share runs from 0 at its least value to 1 at its greatest.
class ColourScale {
  constructor({values, scale, colour}) {
    [this.forward, this.back] = transformsOf(scale);
    this.missing = colour;
    const known = values.filter((value) => !Number.isNaN(value)).map(this.forward).sort();
    const [low, high] = [known[0], known.at(-1)], pad = low < high ? 0 : Math.abs(low) / 10 || 0.1;
    [this.low, this.span] = [low - pad, high - low + 2 * pad];
  }

  shade(share) {
    const colours = Bokeh.Palettes.Viridis256;  // each is a number, 0xRRGGBBAA
    const index = Math.max(0, Math.min(Math.floor(share * colours.length), colours.length - 1));
    return `#${colours[index].toString(16).padStart(8, "0")}`;
  }

  colourOf(value) {
    if (Number.isNaN(value)) return this.missing;
    return this.shade((this.forward(value) - this.low) / this.span);
  }

  valueAt(share) {
    return this.back(this.low + share * this.span);
  }
}

// For each kind of mark, a function that adds it to a plot and returns the models that draw it.
// `sourceOf` is the panel's method of that name.
const DRAW = {
  Curve(plot, mark, sourceOf) {
    const source = sourceOf(mark);
    return [...hasLine(mark) ? [drawLine(plot, mark, source)] : [],
            ...mark.marker ? [drawMarkers(plot, mark, source)] : []];
  },

  ReferenceLines(plot, mark, sourceOf) {
    const [own, other] = axesOf(mark), {values} = mark;
    const points = {[own]: withGaps(values, (at) => [at, at]),
                    [other]: withGaps(values, () => [0, 1])};
    return hasLine(mark) ? [drawLine(plot, mark, sourceOf(points, other))] : [];
  },

  Spans(plot, mark, sourceOf) {
    const [own, other] = axesOf(mark), {low, high} = mark;
    const points = {[own]: withGaps(low, (at, i) => [at, at, high[i], high[i]]),
                    [other]: withGaps(low, () => [0, 1, 1, 0])};
    return [drawArea(plot, mark, sourceOf(points, other))];
  },

  Band(plot, mark, sourceOf) {
    const {x, low, high, bar_width} = mark;
    if (bar_width) {
      const bars = {x: withGaps(x, (at) => [at, at]), y: withGaps(low, (at, i) => [at, high[i]])};
      return [drawLine(plot, mark, sourceOf(bars), bar_width)];
    }
    const outline = (there, back) => withGaps(stretchesOf(low), (rows) =>
      [...rows.map((row) => there[row]), ...rows.map((row) => back[row]).reverse()]);
    return [drawArea(plot, mark, sourceOf({x: outline(x, x), y: outline(low, high)}))];
  },

  Rug(plot, mark, sourceOf) {
    const source = sourceOf({x: mark.x, y: mark.x.map(() => 0.975)}, "y");
    return [drawMarkers(plot, {...mark, marker: "cross", marker_size: 4, marked: null}, source)];
  },

  Histogram(plot, mark, sourceOf) {
    const twice = (values) => Array.from(values).flatMap((value) => [value, value]);
    const outline = {x: twice(mark.edges), y: [0, ...twice(mark.counts), 0]};
    return [drawArea(plot, mark, sourceOf(outline))];
  },

  Heatmap(plot, mark) {
    const {x_edges, y_edges, values} = mark, columns = mark.x.length, scale = new ColourScale(mark);
    const cells = (of) => Array.from(values, (_, i) => of(i % columns, Math.floor(i / columns)));
    return [plot.quad({
      left: cells((column) => x_edges[column]), right: cells((column) => x_edges[column + 1]),
      bottom: cells((_, row) => y_edges[row]), top: cells((_, row) => y_edges[row + 1]),
      color: Array.from(values, (value) => scale.colourOf(value)),
    })];
  },

  Arrow(plot, {x, y, colour, double}) {
    const head = () => new Bokeh.NormalHead({size: 8, fill_color: colour, line_color: colour});
    const arrow = new Bokeh.Arrow({
      x_start: x[0], y_start: y[0], x_end: x[1], y_end: y[1],
      line_color: colour, start: double ? head() : null, end: head(),
    });
    plot.add_layout(arrow);
    return [arrow];
  },

  Annotation(plot, {text, x, y, align, colour}, sourceOf) {
    const shares = (x === null ? "x" : "") + (y === null ? "y" : "");
    return [plot.text({
      ...XY, source: sourceOf({x: [x ?? 0], y: [y ?? 0]}, shares), text: {value: text},
      x_offset: align === "center" ? 0 : 5 * POINTS, y_offset: -4 * POINTS,
      text_align: align, text_color: colour, text_font_size: "13px",
    })];
  },
};

// The sets of points that the pointer can read on a mark: none, or one.
function readablePoints({kind, x, y, edges, counts, low, high, bar_width}) {
  if (kind === "Curve") return [{x, y}];
  if (kind === "Histogram") {
    return [{x: counts.map((_, i) => (edges[i] + edges[i + 1]) / 2), y: counts}];
  }
  return bar_width ? [{x: [...x, ...x], y: [...low, ...high]}] : [];
}

function swatch(parent, mark) {
  const style = element(parent, hasLine(mark) ? "swatch" : "swatch block", "", "span").style;
  style.borderColor = colourOf(mark);
  if (mark.line in DASHES) style.borderTopStyle = mark.line === "dotted" ? "dotted" : "dashed";
}

// A mark's name in the legend and in the readout.
function captionOf({label, unit}, {legend_title}) {
  if (!label) return "";
  return (legend_title ? `${legend_title} = ` : "") + (unit ? `${label} [${unit}]` : label);
}

// Panels.

// The height of a row's plots in pixels: its share of what the figure's texts leave.
function rowHeight(row, {style, row_heights, shared_x}) {
  const inches = style.size[1] - 0.55 - row_heights.length * (shared_x ? 0.28 : 0.45);
  return PIXELS_PER_INCH * inches * row_heights[row] / row_heights.reduce((a, b) => a + b);
}

class Panel {
  constructor(parent, description, figure) {
    Object.assign(this, description, {x: new Axis(description.x), y: new Axis(description.y)});
    for (const mark of this.marks) mark.caption = captionOf(mark, figure);
    this.box = element(parent, "panel");
    const height = Math.round(Math.max(rowHeight(this.row, figure), this.equal ? 240 : 90)) + 34;
    setVariables(this.box, {row: this.row + 1, column: this.column + 1, height: `${height}px`});
    if (this.title) element(this.box, "title", this.title);
    if (this.remark) element(this.box, "remark", this.remark).style.color = this.remark_colour;
    this.addLegend();
    element(this.box, "ylabel", this.y.label);
    this.canvas = element(this.box, "canvas");
    if (this.labels_x && this.x.label) element(this.box, "xlabel", this.x.label);
    this.heatmap = this.marks.find((mark) => mark.kind === "Heatmap");
    if (this.heatmap) this.addColourBar();
  }

  addLegend() {
    const named = this.marks.filter((mark) => mark.caption);
    const labels = new Set(named.map((mark) => mark.caption + mark.colour));
    if (labels.size < 2) return;
    const legend = element(this.box, "legend");
    for (const label of labels) {
      const own = named.filter((mark) => mark.caption + mark.colour === label);
      const button = element(legend, "", "", "button");
      swatch(button, own[0]);
      button.append(own[0].caption);
      button.ariaPressed = "true";
      button.onclick = () => {
        const visible = button.ariaPressed === "false";
        button.ariaPressed = String(visible);
        for (const model of own.flatMap((mark) => mark.models)) model.visible = visible;
      };
    }
  }

  addColourBar() {
    const key = element(this.box, "key"), scale = new ColourScale(this.heatmap);
    const shares = (count) => Array.from({length: count}, (_, i) => i / (count - 1));
    const shades = shares(16).map((share) => scale.shade(share));
    element(key, "shades").style.background = `linear-gradient(to right, ${shades})`;
    const values = element(key, "values");
    for (const share of shares(5)) {
      element(values, "", numberText(Number(scale.valueAt(share).toPrecision(3))));
    }
    element(key, "", this.heatmap.name);
  }

  async show() {
    const zoom = new Bokeh.BoxZoomTool(this.equal ? {match_aspect: true} : {dimensions: "auto"});
    const plot = Bokeh.Plotting.figure({
      x_range: this.x.range, y_range: this.y.range, tools: [zoom], toolbar_location: null,
      x_axis_type: this.x.scale.kind, y_axis_type: this.y.scale.kind, sizing_mode: "stretch_both",
      min_border_left: 56, min_border_right: 14, min_border_top: 8, outline_line_color: null,
    });
    plot.toolbar.active_drag = zoom;
    this.x.applyTo(plot.below[0], plot.center[0]);
    this.y.applyTo(plot.left[0], plot.center[1]);
    const letters = this.x.ticks?.reduce((sum, [, text]) => sum + text.length + 2, 0);
    if (7 * letters > this.canvas.clientWidth - 70) plot.below[0].major_label_orientation = 0.6;
    const behind = this.marks.filter(isArea), inFront = this.marks.filter((mark) => !isArea(mark));
    for (const mark of [...behind, ...inFront]) {
      mark.models = DRAW[mark.kind](plot, mark, (points, shares) => this.sourceOf(points, shares));
    }
    this.view = await Bokeh.Plotting.show(plot, this.canvas);
    this.allowTouchScrolling();
    if (this.equal) {
      plot.properties.inner_width.change.connect(() => this.reset());
      this.reset();
    }
    this.canvas.onpointermove = this.canvas.onpointerup = (event) => this.read(event);
    this.canvas.onpointerleave = (event) => event.pointerType === "touch" || clearReadout();
  }

  // A swipe up or down scrolls the page. The library would take its beginning for a zoom.
  allowTouchScrolling() {
    this.view.canvas_view.events_el.style.touchAction = "pan-y pinch-zoom";
    this.canvas.addEventListener("pointercancel", () => {
      for (const {range} of [this.x, this.y]) {
        const {start, end} = range;
        setTimeout(() => range.setv({start, end}));
      }
    }, {capture: true});
  }

  // The data of some points. Along the axes named in `shares`, they run from 0 to 1 across the
  // panel, and so follow a zoom.
  sourceOf(points, shares = "") {
    const placed = (name) =>
      shares.includes(name) ? points[name].map((share) => this[name].at(share)) : points[name];
    const data = () => ({x: placed("x"), y: placed("y")});
    const source = new Bokeh.ColumnDataSource({data: data()});
    for (const name of shares) this[name].range.change.connect(() => source.data = data());
    return source;
  }

  reset() {
    this.x.reset();
    this.y.reset();
    const {width, height} = this.view.frame.bbox, spanOf = ({limits: [a, b]}) => Math.abs(b - a);
    if (!this.equal || !width || !height || this.x.isLog || this.y.isLog) return;
    const excess = (spanOf(this.x) / width) / (spanOf(this.y) / height);
    const [axis, factor] = excess > 1 ? [this.y, excess] : [this.x, 1 / excess];
    axis.range.setv({start: axis.at(0.5 - factor / 2), end: axis.at(0.5 + factor / 2)});
  }

  read(event) {
    clearReadout();
    const frame = this.view.frame.bbox, corner = this.canvas.getBoundingClientRect();
    const across = (event.clientX - corner.left - frame.left) / frame.width;
    const up = (frame.bottom - (event.clientY - corner.top)) / frame.height;
    if (event.buttons || Math.max(Math.abs(across - 0.5), Math.abs(up - 0.5)) > 0.51) return;
    const found = this.heatmap ? this.cellAt(across, up) : this.pointNear(across, up, frame);
    if (!found) return;
    const left = frame.left + found.across * frame.width, top = frame.bottom - found.up * frame.height;
    Object.assign(element(this.canvas, "dot").style, {left: `${left}px`, top: `${top}px`});
    const readout = element(this.canvas, "readout");
    for (const {text, mark, isNearest} of found.readings) {
      const line = element(readout, isNearest ? "nearest" : "");
      if (mark) swatch(line, mark);
      line.append(text);
    }
    const beside = found.across > 0.5 ? left - 12 - readout.offsetWidth : left + 12;
    const room = document.documentElement.clientWidth - corner.left - readout.offsetWidth;
    readout.style.left = `${Math.max(-corner.left, Math.min(beside, room))}px`;
    readout.style.top = `${Math.max(0, Math.min(top + 8, frame.bottom - readout.offsetHeight))}px`;
  }

  cellAt(across, up) {
    const {x, y, x_edges, y_edges, values, name} = this.heatmap;
    const [column, row] = [[x_edges, this.x.at(across)], [y_edges, this.y.at(up)]].map(
      ([edges, value]) => edges.findIndex((edge) => edge > value) - 1);
    if (column < 0 || row < 0) return null;
    const value = numberText(values[row * x.length + column]);
    return {across, up, readings: [
      {text: `${this.x.name}: ${this.x.text(x[column])}`},
      {text: `${this.y.name}: ${this.y.text(y[row])}`},
      {text: `${name}: ${value}`, isNearest: true},
    ]};
  }

  // Only real samples are read, never a place on the line between two. The nearest wins, and not
  // the one under the pointer's x, which would miss a spike that is narrower than a pixel.
  pointNear(across, up, {width, height}) {
    const curves = this.marks
      .filter((mark) => !mark.guide && mark.models[0]?.visible)
      .flatMap((mark) => readablePoints(mark).map((points) => ({...mark, ...points})));
    const xShare = this.x.shares(), yShare = this.y.shares();
    const stretch = this.equal ? width : 4 * width;
    let nearest = null, least = Infinity;
    for (const curve of curves) {
      for (let i = 0; i < curve.x.length; i++) {
        const a = xShare(curve.x[i]), b = yShare(curve.y[i]);
        if (!(Math.abs(a - 0.5) < 0.5001 && Math.abs(b - 0.5) < 0.5001)) continue;
        const distance = ((a - across) * stretch) ** 2 + ((b - up) * height) ** 2;
        if (distance <= least) [least, nearest] = [distance, {curve, i, across: a, up: b}];
      }
    }
    if (!nearest) return null;
    const x = nearest.curve.x[nearest.i];
    const readings = curves.flatMap((mark) => {
      const isNearest = mark === nearest.curve;
      const isComparable = !this.equal && !mark.is_bundle && hasLine(mark);
      const i = isNearest ? nearest.i : isComparable ? mark.x.lastIndexOf(x) : -1;
      const name = mark.caption || this.y.name || "value";
      return i < 0 ? [] : [{text: `${name}: ${this.y.text(mark.y[i])}`, mark, isNearest}];
    });
    const shown = readings.filter((each, index) => index < MOST_READINGS || each.isNearest);
    const place = nearest.curve.kind === "Histogram" ? "the bin around" : `${this.x.name || "x"}:`;
    return {...nearest, readings: [{text: `${place} ${this.x.text(x)}`}, ...shown]};
  }
}

// Long numbers on one axis push its panel aside, and those above and below it must follow.
function align(panels) {
  for (const {view, column} of panels) {
    const push = () => {
      for (const {view: {model}} of panels.filter((each) => each.column === column)) {
        model.min_border_left = Math.max(model.min_border_left, view.frame.bbox.left);
      }
    };
    view.model.properties.inner_width.change.connect(push);
    push();
  }
}

function clearReadout() {
  for (const each of document.querySelectorAll(".readout, .dot")) each.remove();
}

// Figures.

async function showFigure(figure, description) {
  const {title, note, is_thinned} = description;
  const box = element(figure, "plot");
  figure.firstElementChild.after(box);
  if (title) element(box, "title", title);
  const grid = element(box, "panels");
  const panels = description.panels.map((panel) => new Panel(grid, panel, description));
  link(panels.filter((panel) => !panel.equal).map((panel) => panel.x));
  const most = (of) => Math.max(...panels.map(of));
  const lines = most((panel) => panel.y.label.split("\n").length);
  setVariables(grid, {columns: most((panel) => panel.column) + 1, label: `${1.3 * (lines + 1)}em`});
  // On a narrow screen, stacks of panels stand one after the other.
  const isStacked = panels.some((panel) => !panel.labels_x);
  for (const panel of panels) setVariables(panel.box, {order: isStacked ? panel.column : 0});
  if (note) element(box, "note", note);
  const controls = element(box, "controls");
  const hint = "Drag to zoom, and point to read values.";
  element(controls, "hint", is_thinned ? `Long curves are thinned to their peaks. ${hint}` : hint);
  element(controls, "", "Zoom out", "button").onclick = grid.ondblclick = (event) => {
    if (event.target.closest(".legend")) return;
    clearReadout();
    for (const panel of panels) panel.reset();
  };
  figure.classList.add("live");
  try {
    await Promise.all(panels.map((panel) => panel.show()));
    align(panels);
  } catch (error) {
    figure.classList.remove("live");
    box.remove();
    console.error(error);
  }
}

function offerFullSize() {
  for (const figure of document.querySelectorAll(".drawing")) {
    const isLarge = figure.querySelector("img").naturalWidth > figure.clientWidth;
    figure.classList.toggle("large", isLarge);
    figure.querySelector(".hint").hidden = !isLarge;
  }
}

for (const event of ["load", "resize"]) addEventListener(event, offerFullSize);

if (document.getElementById("library") && window.DecompressionStream) {
  const [library, layout, numbers] = await Promise.all(["library", "layout", "numbers"].map(unpacked));
  const decoder = new TextDecoder();
  element(document.head, "", decoder.decode(library), "script");
  Bokeh.logger.set_level("warn");
  const plots = JSON.parse(decoder.decode(layout), (_, value) =>
    typeof value?.count === "number" ? arrayAt(numbers, value) : value);
  for (const figure of document.querySelectorAll("figure[data-name]")) {
    if (!Object.hasOwn(plots, figure.dataset.name)) continue;
    await showFigure(figure, plots[figure.dataset.name]);
    await new Promise((resolve) => setTimeout(resolve));  // the reader can scroll meanwhile
  }
}
document.body.dataset.ready = "true";
