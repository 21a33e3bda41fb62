// The figures on the filter in subject. Each line is one filter family, form and set of options.

const subject = { family: null, frequency: null, options: null, structure: null, quality: null, frequencies: [], labels: null };
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "star", "hexagon"];
const DASHES = ["solid", "dash", "dot", "dashdot"];
const MOST_LINES = 10;
// The measures that can be drawn against word length, where the rows have them.
const QUALITIES = [
  { column: "snr_db", name: "SNR", unit: " dB", isMinimum: true, logarithmic: true, meaning: "The output against the ideal filter's, so coefficient error, round-off and clipping all count." },
  { column: "sinad_db", name: "SINAD", unit: " dB", isMinimum: true, logarithmic: true, meaning: "As on a bench: the worst sine over its noise and distortion. Gain and phase error do not count." },
  { column: "error_bound_dbfs", name: "error bound", unit: " dBFS", logarithmic: true, meaning: "Proved for every input: the furthest that the output can be from the ideal filter's. Only where overflow is absent." },
  { column: "roundoff_bound_dbfs", name: "round-off bound", unit: " dBFS", logarithmic: true, meaning: "Proved for every input: the most that round-off alone can add. Only where overflow is absent." },
  { column: "mask_margin_db", name: "mask margin", unit: " dB", isMinimum: true, meaning: "The least distance from the stored coefficients' gain to a limit of the mask, at any frequency. Below zero, the mask is violated." },
  { column: "dc_offset_lsb", name: "DC offset", unit: " LSB", meaning: "The largest mean error of the output, with a sine in." },
];

function structureStyle(structure) {
  const index = sweep.all.columns.get("_structure").values.indexOf(structure);
  const color = PALETTE[index % PALETTE.length];
  return {
    name: plain(structure),
    mode: "lines+markers",
    hoverinfo: "text",
    line: { color, width: 1.6, dash: DASHES[index % DASHES.length] },
    marker: { color, size: 6, symbol: SYMBOLS[index % SYMBOLS.length] },
  };
}

// For lines that have an order, such as frequencies or widths.
function rampStyle(name, index, count) {
  const share = count > 1 ? index / (count - 1) : 1;
  const color = `hsl(${Math.round(25 + 235 * share)}, 72%, ${Math.round(46 - 10 * share)}%)`;
  return { name: plain(name), mode: "lines+markers", hoverinfo: "text", line: { color, width: 1.4 }, marker: { color, size: 5, symbol: "circle" } };
}

const logAxis = (title, more) => axis(title, { type: "log", ...more });

// Whole decades, since Plotly crowds a short logarithmic axis with labels.
function decadeAxis(title, traces) {
  const powers = traces.flatMap((trace) => trace.y).filter((y) => y > 0).map(Math.log10);
  const [low, high] = [Math.floor(powers.reduce((a, b) => Math.min(a, b), 400)), Math.ceil(powers.reduce((a, b) => Math.max(a, b), -400))];
  return logAxis(title, { range: [low - 0.2, high + 0.2], dtick: Math.max(Math.ceil((high - low) / 9), 1) });
}
const legendTitled = (text) => ({ title: { text }, font: { size: 11 } });

// Ticks at or near swept frequencies, as many as have room.
function frequencyAxis(labels) {
  const known = [...labels.keys()].filter((f) => f > 0);
  const span = Math.log(known.at(-1) / known[0]);
  const rounded = known.length > 12 && span > 2 ? known.map((f) => Number(f.toPrecision(1))) : known;
  const [ticks, room] = [[], labels.get(known[0])?.fs ? 6.5 : 8.5]; // hertz take more of it
  for (const f of rounded) if (!ticks.length || Math.log(f / ticks.at(-1)) > span / room) ticks.push(f);
  const named = frequencyLabels(ticks, labels.get(known[0])?.fs);
  const range = [Math.log10(known[0]) - span / 50, Math.log10(known.at(-1)) + span / 50];
  return logAxis(frequencyTitle(labels), { tickvals: ticks, ticktext: ticks.map((f) => named.get(f).short), tickangle: 0, range });
}

function frequencyTitle(labels) {
  const [{ fs } = {}] = labels.values();
  return fs ? `f0 (Hz), at a sample rate of ${inHertz(fs, 7)}` : "f0/fs (Nyquist is 0.5)";
}

function limitLine(value, text, textposition, unit = " dB") {
  if (value === null) return [];
  const label = { text: `${text} ${value}${unit}`, textposition, yanchor: "bottom", font: { size: 11 } };
  return [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: value, y1: value, line: { color: INK, width: 1, dash: "dot" }, label }];
}

// Widths sit at their bits, and the floats to the right of the widest.
function formatScale(rows) {
  const formats = sweep.detail.distinct("_format", rows).sort(compareFormats);
  const widths = formats.map(bitsOf).filter((bits) => bits !== null);
  const gap = Math.max(2, ((widths.at(-1) ?? 0) - (widths[0] ?? 0)) / 8);
  const place = new Map(formats.map((format, k) => [format, bitsOf(format) ?? (widths.at(-1) ?? 0) + gap * (k - widths.length + 1)]));
  const ticked = formats.filter((_, k) => k >= widths.length || k % Math.ceil(widths.length / 16) === 0);
  const ticks = { tickvals: ticked.map((format) => place.get(format)), ticktext: ticked.map((format) => plain(shortFormat(format))), tickangle: 0 };
  return { place, axis: axis("word length (bits)", ticks) };
}

function againstFormat(rows, scale, value, unit, style) {
  const { detail } = sweep;
  const trace = { ...style, x: [], y: [], hovertext: [], marker: { ...style.marker, symbol: [] } };
  const add = (x, y, text, symbol) => [trace.x.push(x), trace.y.push(y), trace.hovertext.push(text), trace.marker.symbol.push(symbol)];
  for (const row of detail.narrowestFirst(rows)) {
    const [format, y] = [detail.get("_format", row), value(row)];
    if (bitsOf(format) === null) add(null, null, "", "circle"); // a float is no step along the line
    const hollow = unit !== "" && y !== null && detail.get("overflow_count", row) > 0;
    const text = y === null ? "" : `${style.name}, ${plain(format)}: ${number(y)}${unit}${hollow ? ", overflowed" : ""}`;
    add(scale.place.get(format), y, text, style.marker.symbol + (hollow ? "-open" : ""));
  }
  return trace;
}

function againstFrequency(rows, value, unit, style) {
  const byFrequency = sweep.detail.split("_frequency", rows);
  const x = ascending(byFrequency.keys());
  const y = x.map((f) => byFrequency.get(f).map(value).find((one) => one !== null) ?? null);
  const hovertext = x.map((f, k) => (y[k] === null ? "" : `${style.name} at ${subject.labels.get(f).full}: ${number(y[k])}${unit}`));
  return { ...style, x: x.map((f) => (hasFrequencies() ? f : subject.labels.get(f).short)), y, hovertext };
}

const hasFrequencies = () => subject.frequencies.length > 1 && subject.frequencies[0] !== null;
const focusAxis = () => (hasFrequencies() ? frequencyAxis(subject.labels) : axis(frequencyTitle(subject.labels), { type: "category" }));
const withPoints = (traces) => traces.filter((trace) => trace.y.some((y) => y !== null));
const positive = (name) => (row) => (sweep.detail.get(name, row) > 0 ? sweep.detail.get(name, row) : null);

// One line for forms whose figures agree, which would otherwise hide each other.
function sharedLines(traces) {
  return [...groupBy(withPoints(traces), (trace) => JSON.stringify([trace.x, trace.y])).values()].map((same) => {
    const name = same.map((trace) => trace.name).join(", ");
    return { ...same[0], name, hovertext: same[0].hovertext.map((text) => name + text.slice(same[0].name.length)) };
  });
}

function byFrequencyLines(rows, scale, value, unit) {
  const groups = sweep.detail.split("_frequency", rows);
  const shown = evenlySpaced(ascending(groups.keys()), MOST_LINES, subject.frequency);
  const traces = shown.map((f, k) => againstFormat(groups.get(f), scale, value, unit, rampStyle(subject.labels.get(f).short, k, shown.length)));
  const title = shown.length < groups.size ? `${frequencyName(subject.labels)}, ${shown.length} of ${groups.size}` : frequencyName(subject.labels);
  return { traces: withPoints(traces), legend: legendTitled(title) };
}

function drawQuality({ rows, ofStructure, atFrequency }) {
  const { detail } = sweep;
  const { column, name, unit, meaning } = subject.quality;
  const [scale, limit] = [formatScale(rows), limitOf(column)];
  const value = (row) => (brokenness(row) ? null : detail.get(column, row));
  const measure = { ...subject.quality, limit, value: (row) => (brokenness(row) ? null : measured(detail, column, row)) };
  const range = limit === null ? {} : { autorangeoptions: { include: limit + 6 } };
  const layout = () => ({ xaxis: { ...scale.axis }, yaxis: axis(`${name} (${unit.trim()})`, range), shapes: limitLine(limit, "required", "start", unit) });
  const forms = [...detail.split("_structure", atFrequency)].map(([form, own]) => againstFormat(own, scale, value, unit, structureStyle(form)));
  const { traces, legend } = byFrequencyLines(ofStructure, scale, value, unit);
  const empty = `No stable case here has a measured ${name}.`;
  byId("quality-name").textContent = name[0].toUpperCase() + name.slice(1);
  byId("quality-meaning").textContent = meaning;
  return [
    plot(byId("snr-forms"), `Each form: ${filterName(detail, atFrequency[0] ?? rows[0])}`, withPoints(forms),
      { ...layout(), legend: legendTitled("form") }, empty, byFormCaption(atFrequency, measure)),
    plot(byId("snr-frequencies"), `Each frequency: ${subject.family}, ${subject.structure}`, traces,
      { ...layout(), legend }, empty, byFrequencyCaption(ofStructure, { ...measure, value })),
  ];
}

function drawPoles({ rows, ofStructure }) {
  const { detail } = sweep;
  const zoom = byId("pole-zoom").value;
  const withPoles = detail.narrowestFirst(ofStructure.filter((row) => detail.get("pole_re", row) !== null));
  const inFocus = withPoles.filter((row) => detail.get("_frequency", row) === subject.frequency);
  const near = new Set(evenlySpaced(subject.frequencies, 2 * MOST_LINES, subject.frequency));
  const placed = zoom === "filter" ? inFocus : withPoles.filter((row) => near.has(detail.get("_frequency", row)));
  const point = (row, prefix) => [detail.get(`${prefix}pole_re`, row), Math.abs(detail.get(`${prefix}pole_im`, row))];
  const ideal = [...groupBy(placed, (row) => String(point(row, "ideal_"))).values()].map(([row]) => row);
  const dots = (own, prefix, what) => ({
    x: own.map((row) => point(row, prefix)[0]),
    y: own.map((row) => point(row, prefix)[1]),
    hoverinfo: "text",
    hovertext: own.map((row) => `${what(row)} at ${subject.labels.get(detail.get("_frequency", row)).full}`),
  });
  const formats = [...detail.split("_format", placed)];
  const gap = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  const furthest = inFocus.reduce((most, row) => Math.max(most, gap(point(row, ""), point(row, "ideal_"))), 0);
  const labelled = ideal.map((row) => point(row, "ideal_"));
  const standsApart = (row) => zoom !== "circle" && inFocus.includes(row)
    && labelled.every((other) => gap(other, point(row, "")) > furthest / 20) && labelled.push(point(row, ""));
  const traces = formats.map(([format, own], k) => {
    const { marker, name } = rampStyle(shortFormat(format), k, formats.length);
    const what = (row) => `${plain(format)}, radius ${shownValue("pole_radius", detail.get("pole_radius", row))}`;
    const style = { mode: "markers+text", textposition: "middle left", marker: { ...marker, size: 12 - (7 * k) / formats.length } };
    return { ...dots(own, "", what), name, text: own.map((row) => (standsApart(row) ? name : "")), ...style };
  });
  const points = inFocus.flatMap((row) => [point(row, ""), point(row, "ideal_")]);
  const corners = { filter: points, one: [[1, 0], ...points], circle: [[-1, -1], [1, 1]] };
  if (traces.length) {
    traces.push({ ...dots(ideal, "ideal_", () => "ideal"), name: "ideal", mode: "markers", marker: { symbol: "x-thin", size: 10, line: { width: 1.5, color: INK } } });
    const [x, y] = [0, 1].map((k) => placed.flatMap((row) => [point(row, "ideal_")[k], point(row, "")[k], null]));
    const moves = { x, y, mode: "lines", line: { color: "#c3cad5", width: 1 }, hoverinfo: "skip", showlegend: false };
    traces.unshift({ ...unitCircle(corners[zoom]), showlegend: false }, moves);
  }
  const scale = formatScale(rows);
  const drift = byFrequencyLines(ofStructure, scale, positive("pole_drift"), "");
  const thinned = near.size < subject.frequencies.length ? `, ${near.size} of ${subject.frequencies.length} frequencies` : "";
  const title = `${zoom === "filter" && placed.length ? filterName(detail, placed[0]) : subject.family + thinned}, ${subject.structure}`;
  return [
    plot(byId("pole-plane"), title, traces, { ...planeAxes(corners[zoom]), legend: legendTitled("bits") }, "No case here has poles to show.", polePlaneCaption(inFocus)),
    plot(byId("pole-drift"), `Each frequency: ${subject.family}, ${subject.structure}`, drift.traces,
      { xaxis: scale.axis, yaxis: decadeAxis("pole drift (distance on the z-plane)", drift.traces), legend: drift.legend }, "No pole moved.", poleDriftCaption(ofStructure)),
  ];
}

function drawSensitivity({ rows }) {
  const figures = [
    ["sensitivity-response", "sensitivity", "response", "sum of ‖dH/dc‖²"],
    ["sensitivity-poles", "pole_sensitivity", "poles", "pole sensitivity"],
  ];
  return figures.map(([id, column, what, title]) => {
    const traces = [...sweep.detail.split("_structure", rows)].map(([name, own]) => againstFrequency(own, positive(column), "", structureStyle(name)));
    const legend = { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "top", bgcolor: "#ffffffc0" };
    return plot(byId(id), `Sensitivity of the ${what}: ${subject.family}`, sharedLines(traces),
      { xaxis: focusAxis(), yaxis: decadeAxis(`${title} (no unit)`, traces), legend }, `No sensitivity of the ${what} was measured for this filter.`,
      sensitivityCaption(rows, column, what));
  });
}

function drawErrors({ rows, ofStructure }) {
  const [floor, allowed] = [1e-6, limitOf("response_error_db") || null];
  const floored = (name) => (row) => (sweep.detail.get(name, row) === null ? null : Math.max(sweep.detail.get(name, row), floor));
  const analog = { name: "discretization", mode: "lines+markers", hoverinfo: "text", line: { color: INK, width: 2.5 } };
  const discretization = withPoints([againstFrequency(rows, floored("discretization_error_db"), " dB", analog)]);
  const formats = [...sweep.detail.split("_format", sweep.detail.narrowestFirst(ofStructure))];
  const fixed = formats.filter(([format]) => bitsOf(format) !== null);
  const shown = [...evenlySpaced(fixed, 7), ...formats.slice(fixed.length)];
  const quantization = withPoints(shown.map(([format, own], k) => againstFrequency(own, floored("response_error_db"), " dB", rampStyle(format, k, shown.length))));
  const most = [...discretization, ...quantization].flatMap((trace) => trace.y).reduce((a, b) => Math.max(a, b), 1);
  const top = Math.ceil(Math.log10(most)) + 1;
  const powers = Array.from({ length: top + 7 }, (_, k) => k - 6);
  const ticktext = powers.map((power) => (power === top ? "infinite" : power === -6 ? "≤ 1e-6" : number(10 ** power)));
  const layout = () => ({
    xaxis: focusAxis(),
    yaxis: logAxis("largest error (dB)", { range: [-6.3, top + 0.4], tickvals: powers.map((power) => 10 ** power), ticktext }),
    margin: { l: 70, r: 130, t: 34, b: 44 },
  });
  // A row holds no infinity. A filter with a method has a prototype, so there an empty value means one.
  const isInfinite = (row) => sweep.detail.get("method", row) !== null && sweep.detail.get("discretization_error_db", row) === null;
  if (DATA.hasDiscretization) {
    const marks = againstFrequency(rows, (row) => (isInfinite(row) ? 10 ** top : null), "", analog);
    const hovertext = "infinite: the digital response has a zero where the analog one has not";
    discretization.push(...withPoints([{ ...marks, hovertext, mode: "markers", marker: { symbol: "triangle-up", size: 9, color: INK } }]));
  }
  const legend = legendTitled(shown.length < formats.length ? `${shown.length} of ${formats.length}` : "format");
  return [
    plot(byId("error-discretization"), `Discretization: ${subject.family}`, discretization, { ...layout(), showlegend: false },
      "No discretization error was measured. Only a filter made from an analog prototype has one.", discretizationCaption(rows, isInfinite, allowed)),
    plot(byId("error-quantization"), `Quantization: ${subject.family}, ${subject.structure}`, quantization,
      { ...layout(), legend, shapes: limitLine(allowed, "allowed", "middle") },
      "No case here has a finite response error: each is unstable, silent or not realizable.", quantizationCaption(ofStructure, allowed)),
  ];
}

function focusRows() {
  const { detail } = sweep;
  const rows = detail.under(subject.options, detail.byFamily.get(subject.family));
  return {
    rows,
    ofStructure: rows.filter((row) => detail.get("_structure", row) === subject.structure),
    atFrequency: rows.filter((row) => detail.get("_frequency", row) === subject.frequency),
  };
}
