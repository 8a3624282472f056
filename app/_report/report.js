// Puts a plot that zooms in the place of each picture that _artists.py could describe.
// Users' text enters the page only through textContent, and the library only as plain text.

const POINTS = 4 / 3;  // pixels to a typographer's point
const MOST_READINGS = 12;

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
    this.isLog = this.scale === "log";
    this.name = this.name.replaceAll("\n", " ");
    const [start, end] = this.ends;
    // Any narrower, and the ticks would be the same number.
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
    this.range.setv({start: this.ends[0], end: this.ends[1]});
  }

  // With the digits that tell one pixel from the next, and at least seven.
  text(value) {
    if (this.names) return this.names[Math.round(value)];
    const span = Math.abs(this.range.end - this.range.start);
    return numberText(value, Math.ceil(Math.log10(Math.abs(value) / span)) + 4);
  }

  dress(axis, grid) {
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
  const keyOf = ({name, ends, scale}) => JSON.stringify([name, ends, scale]);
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

// Marks: each function adds one to a plot, and returns the models that draw it.

const DRAW = {
  line(plot, mark, source) {
    const drawn = [], x = {field: "x"}, y = {field: "y"};
    if (mark.width) {
      const style = {source, line_color: mark.colour, line_width: mark.width * POINTS,
                     line_dash: mark.dashes, line_join: "round"};
      drawn.push(mark.isHeld ? plot.step({x, y, mode: "after", ...style})
                             : plot.line({x, y, ...style}));
    }
    if (mark.marker) {
      const isDot = mark.marker === "circle";
      const filter = new Bokeh.IndexFilter({indices: mark.marked});
      drawn.push(plot.scatter({
        x, y, source, view: new Bokeh.CDSView(mark.marked ? {filter} : {}),
        marker: mark.marker, size: mark.size * POINTS * (isDot ? 1 : 1.3), line_width: 2,
        fill_color: mark.colour, line_color: isDot ? null : mark.colour,
      }));
    }
    return drawn;
  },

  area(plot, mark, source) {
    const style = {fill_color: mark.colour, line_color: null};
    return [plot.patch({x: {field: "x"}, y: {field: "y"}, source, ...style})];
  },

  text(plot, mark, source) {
    return [plot.text({
      x: {field: "x"}, y: {field: "y"}, source, text: {value: mark.text},
      x_offset: mark.offset[0] * POINTS, y_offset: -mark.offset[1] * POINTS,
      text_align: mark.align, text_color: mark.colour, text_font_size: "13px",
    })];
  },

  arrow(plot, {x, y, colour, isDouble}) {
    const head = () => new Bokeh.NormalHead({size: 8, fill_color: colour, line_color: colour});
    const arrow = new Bokeh.Arrow({
      x_start: x[0], y_start: y[0], x_end: x[1], y_end: y[1],
      line_color: colour, start: isDouble ? head() : null, end: head(),
    });
    plot.add_layout(arrow);
    return [arrow];
  },

  map(plot, {x, y, colours}) {
    const columns = x.length - 1, cells = (of) => Array.from(colours, (_, cell) => of(cell));
    const color = cells((cell) => `#${colours[cell].toString(16).padStart(6, "0")}`);
    return [plot.quad({
      left: cells((cell) => x[cell % columns]), right: cells((cell) => x[cell % columns + 1]),
      bottom: cells((cell) => y[Math.floor(cell / columns)]),
      top: cells((cell) => y[Math.floor(cell / columns) + 1]), color,
    })];
  },
};

function swatch(parent, mark) {
  const style = element(parent, mark.width ? "swatch" : "swatch block", "", "span").style;
  style.borderColor = mark.colour;
  if (mark.dashes?.length) style.borderTopStyle = mark.dashes[0] > 2 ? "dashed" : "dotted";
}

// Panels.

class Panel {
  constructor(parent, description) {
    Object.assign(this, description, {x: new Axis(description.x), y: new Axis(description.y)});
    this.box = element(parent, "panel");
    const height = Math.round(Math.max(this.height, this.isEqual ? 240 : 90)) + 34;
    setVariables(this.box, {row: this.row + 1, column: this.column + 1, height: `${height}px`});
    if (this.title) element(this.box, "title", this.title);
    if (this.aside) element(this.box, "aside", this.aside);
    this.addLegend();
    element(this.box, "ylabel", this.y.label);
    this.canvas = element(this.box, "canvas");
    if (description.x.label) element(this.box, "xlabel", description.x.label);
    this.map = this.marks.find((mark) => mark.kind === "map");
    if (this.map) this.addKey();
  }

  addLegend() {
    const named = this.marks.filter((mark) => mark.label);
    const labels = new Set(named.map((mark) => mark.label + mark.colour));
    if (labels.size < 2) return;
    const legend = element(this.box, "legend");
    for (const label of labels) {
      const own = named.filter((mark) => mark.label + mark.colour === label);
      const button = element(legend, "", "", "button");
      swatch(button, own[0]);
      button.append(own[0].label);
      button.ariaPressed = "true";
      button.onclick = () => {
        const visible = button.ariaPressed === "false";
        button.ariaPressed = String(visible);
        for (const model of own.flatMap((mark) => mark.models)) model.visible = visible;
      };
    }
  }

  addKey() {
    const key = element(this.box, "key");
    element(key, "shades").style.background = `linear-gradient(to right, ${this.map.shades})`;
    const values = element(key, "values");
    for (const text of this.map.key) element(values, "", text);
    element(key, "", this.map.name);
  }

  async show() {
    const zoom = new Bokeh.BoxZoomTool(this.isEqual ? {match_aspect: true} : {dimensions: "auto"});
    const plot = Bokeh.Plotting.figure({
      x_range: this.x.range, y_range: this.y.range, tools: [zoom], toolbar_location: null,
      x_axis_type: this.x.scale, y_axis_type: this.y.scale, sizing_mode: "stretch_both",
      min_border_left: 56, min_border_right: 14, min_border_top: 8, outline_line_color: null,
    });
    plot.toolbar.active_drag = zoom;
    this.x.dress(plot.below[0], plot.center[0]);
    this.y.dress(plot.left[0], plot.center[1]);
    const letters = this.x.ticks?.reduce((sum, [, text]) => sum + text.length + 2, 0);
    if (7 * letters > this.canvas.clientWidth - 70) plot.below[0].major_label_orientation = 0.6;
    for (const mark of this.marks) mark.models = DRAW[mark.kind](plot, mark, this.sourceOf(mark));
    this.view = await Bokeh.Plotting.show(plot, this.canvas);
    this.letFingersScroll();
    if (this.isEqual) {
      plot.properties.inner_width.change.connect(() => this.reset());
      this.reset();
    }
    this.canvas.onpointermove = this.canvas.onpointerup = (event) => this.read(event);
    this.canvas.onpointerleave = (event) => event.pointerType === "touch" || clearReadout();
  }

  // A swipe up or down scrolls the page. The library would take its beginning for a zoom.
  letFingersScroll() {
    this.view.canvas_view.events_el.style.touchAction = "pan-y pinch-zoom";
    this.canvas.addEventListener("pointercancel", () => {
      for (const {range} of [this.x, this.y]) {
        const {start, end} = range;
        setTimeout(() => range.setv({start, end}));
      }
    }, {capture: true});
  }

  // Marks that span the panel, as a level does, follow its ranges.
  sourceOf(mark) {
    const placed = (name) =>
      mark.fractions.includes(name) ? mark[name].map((share) => this[name].at(share)) : mark[name];
    const data = () => mark.kind === "map" ? {} : {x: placed("x"), y: placed("y")};
    const source = new Bokeh.ColumnDataSource({data: data()});
    for (const name of mark.fractions) this[name].range.change.connect(() => source.data = data());
    return source;
  }

  reset() {
    this.x.reset();
    this.y.reset();
    const {width, height} = this.view.frame.bbox, spanOf = ({ends}) => Math.abs(ends[1] - ends[0]);
    if (!this.isEqual || !width || !height || this.x.isLog || this.y.isLog) return;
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
    const found = this.map ? this.cellAt(across, up) : this.pointNear(across, up, frame);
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
    const {x, y, places, values, name} = this.map;
    const [column, row] = [[x, this.x.at(across)], [y, this.y.at(up)]].map(
      ([edges, value]) => edges.findIndex((edge) => edge > value) - 1);
    if (column < 0 || row < 0) return null;
    const value = numberText(values[row * (x.length - 1) + column]);
    return {across, up, readings: [
      {text: `${this.x.name}: ${this.x.text(places[0][column])}`},
      {text: `${this.y.name}: ${this.y.text(places[1][row])}`},
      {text: `${name}: ${value}`, isNearest: true},
    ]};
  }

  // Only real samples are read, never a place on the line between two. The nearest wins, and not
  // the one under the pointer's x, which would miss a spike that is narrower than a pixel.
  pointNear(across, up, {width, height}) {
    const curves = this.marks
      .filter((mark) => (mark.kind === "line" || mark.tops) && !mark.fractions)
      .filter((mark) => mark.models[0]?.visible)
      .map((mark) => ({...mark, ...mark.tops}));
    const xShare = this.x.shares(), yShare = this.y.shares();
    const stretch = this.isEqual ? width : 4 * width;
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
      const isComparable = !this.isEqual && !mark.isBundle && mark.width;
      const i = isNearest ? nearest.i : isComparable ? mark.x.lastIndexOf(x) : -1;
      const name = mark.label || this.y.name || "value";
      return i < 0 ? [] : [{text: `${name}: ${this.y.text(mark.y[i])}`, mark, isNearest}];
    });
    const shown = readings.filter((each, index) => index < MOST_READINGS || each.isNearest);
    const place = nearest.curve.tops ? "the bin around" : `${this.x.name || "x"}:`;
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

async function enliven(figure, {title, note, isThinned, panels: descriptions}) {
  const box = element(figure, "plot");
  figure.firstElementChild.after(box);
  if (title) element(box, "title", title);
  const grid = element(box, "panels");
  const panels = descriptions.map((description) => new Panel(grid, description));
  link(panels.filter((panel) => !panel.isEqual).map((panel) => panel.x));
  const most = (of) => Math.max(...panels.map(of));
  const lines = most((panel) => panel.y.label.split("\n").length);
  setVariables(grid, {columns: most((panel) => panel.column) + 1, label: `${1.3 * (lines + 1)}em`});
  // On a narrow screen, stacks of panels stand one after the other.
  const isStacked = descriptions.some((each) => !each.x.label);
  for (const panel of panels) setVariables(panel.box, {order: isStacked ? panel.column : 0});
  if (note) element(box, "note", note);
  const controls = element(box, "controls");
  const hint = "Drag to zoom, and point to read values.";
  element(controls, "hint", isThinned ? `Long curves are thinned to their peaks. ${hint}` : hint);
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
    await enliven(figure, plots[figure.dataset.name]);
    await new Promise((resolve) => setTimeout(resolve));  // the reader can scroll meanwhile
  }
}
document.body.dataset.ready = "true";
