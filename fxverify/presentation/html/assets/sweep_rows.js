// The rows of the sweep, the requirements on them, and how their values are written.

class Rows {
  constructor(length, columns) {
    this.length = length;
    this.columns = columns;
    this.byFamily = groupBy(Array.from({ length }, (_, row) => row), (row) => this.get("_family", row)[0]);
  }

  get(name, row) {
    const column = this.columns.get(name);
    return column ? column.values[column.codes[row]] : null;
  }

  // Null options stand for floats and targets, which go with any choice of fixed-point options.
  under(options, rows) {
    return rows.filter((row) => [null, options].includes(this.get("_options", row)));
  }

  distinct(name, rows) {
    return [...new Set(rows.map((row) => this.get(name, row)))];
  }

  split(name, rows) {
    return groupBy(rows, (row) => this.get(name, row));
  }

  narrowestFirst(rows) {
    return [...rows].sort((a, b) => compareFormats(this.get("_format", a), this.get("_format", b)));
  }
}

async function unpack({ length, columns }) {
  const unpacked = columns.map(async ({ name, values, codes }) => {
    const planes = await inflate(codes);
    const whole = new (planes.length > length ? Uint32Array : Uint8Array)(length);
    for (let plane = 0; plane * length < planes.length; plane++) {
      for (let row = 0; row < length; row++) whole[row] |= planes[plane * length + row] << (8 * plane);
    }
    return [name, { codes: whole, values: JSON.parse(new TextDecoder().decode(await inflate(values))) }];
  });
  return new Rows(length, new Map(await Promise.all(unpacked)));
}

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) {
    const name = key(item);
    if (groups.has(name)) groups.get(name).push(item);
    else groups.set(name, [item]);
  }
  return groups;
}

// `all` has every row but, on a summarized page, only the columns that the answer needs.
// `limits` is null until the reader changes a requirement, and `rate` until the reader gives a sample rate.
const sweep = { all: null, detail: null, limits: null, rate: null };

// A row holds no infinity, so its other columns tell one from "not measured".
function measured(rows, column, row) {
  const value = rows.get(column, row);
  if (value !== null) return value;
  if (column === "snr_db" && rows.get("signal_dbfs", row) !== null) return Infinity;
  return column === "limit_cycle_bound_dbfs" && rows.get("limit_cycle_bound_lsb", row) === 0 ? -Infinity : null;
}

const meets = ({ isMinimum, limit }, value) => value !== null && (isMinimum ? value >= limit : value <= limit);

// The requirements that a row fails, in words.
function unmet(rows, row) {
  if (!sweep.limits) return rows.get("_unmet", row);
  const fails = (rule) => {
    const [limit, value] = [sweep.limits[rule.column], measured(rows, rule.column, row)];
    if (limit === null) return false;
    if (rule.wanted === null) return !meets({ ...rule, limit }, value);
    return value !== rule.wanted && !(rule.column === "overflow_oscillation" && bitsOf(rows.get("_format", row)) === null);
  };
  return DATA.rules.filter(fails).map(({ title }) => title).join(", ");
}

// The limit to draw on a figure: the reader's, or else the one that all the rows were judged by.
const limitOf = (column) => (sweep.limits ?? DATA.limits)[column] ?? null;

// Why a case is no working filter, whatever else was measured of it.
const brokenness = (row) => (sweep.detail.get("stable", row) === false ? "unstable" : sweep.detail.get("silent", row) ? "silent" : null);

const bitsOf = (format) => (/^fixed\d+( |$)/.test(format) ? parseInt(format.slice(5)) : null);
const shortFormat = (format) => format.replace(/^fixed/, "").replace(/^float/, "f");
const naturally = new Intl.Collator("en", { numeric: true }).compare;
const compareFormats = (a, b) => (bitsOf(a) ?? 1e3) - (bitsOf(b) ?? 1e3) || naturally(a, b);
const ascending = (frequencies) => [...frequencies].sort((a, b) => (a ?? -1) - (b ?? -1));
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function number(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size && (size < 1e-4 || size >= 1e7) ? rounded.toExponential().replace("+", "") : String(rounded);
}

function inHertz(hertz, digits = 5) {
  const [size, prefix] = [[1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([size]) => hertz >= size) ?? [1, ""];
  return `${number(hertz / size, digits)} ${prefix}Hz`;
}

// Labels with the fewest digits that keep neighbours apart. The reader's sample rate outranks the rows' own.
function frequencyLabels(frequencies, ownRate) {
  const fs = sweep.rate ?? ownRate;
  const known = frequencies.filter((f) => f !== null);
  let digits = 3;
  while (digits < 7 && new Set(known.map((f) => number(f, digits))).size < known.length) digits++;
  return new Map(frequencies.map((f) => {
    const ratio = f === null ? "no f0" : number(f, digits);
    const hertz = f !== null && fs ? inHertz(f * fs, digits + 1) : null;
    return [f, { ratio, hertz, fs, short: hertz ?? ratio, full: hertz ?? (f === null ? ratio : `f0/fs ${ratio}`) }];
  }));
}

const frequencyName = (labels) => ([...labels.values()].some(({ hertz }) => hertz) ? "f0" : "f0/fs");

function filterName(rows, row) {
  const [[name, fs], f] = [rows.get("_family", row), rows.get("_frequency", row)];
  return f === null ? name : `${name} at ${frequencyLabels([f], fs).get(f).full}`;
}

function evenlySpaced(items, most, keep) {
  if (items.length <= most) return items;
  const kept = new Set(Array.from({ length: most }, (_, k) => Math.round((k * (items.length - 1)) / (most - 1))));
  return items.filter((item, index) => kept.has(index) || item === keep);
}

function selectable(action) {
  return { tabindex: 0, click: action, keydown: (event) => event.key === "Enter" && action() };
}

function drawPager(target, page, pages, turn) {
  const button = (text, to) => element("button", { disabled: to < 0 || to >= pages, click: () => turn(to) }, text);
  const parts = [button("Previous", page - 1), `page ${page + 1} of ${pages}`, button("Next", page + 1)];
  target.replaceChildren(...(pages > 1 ? parts : []));
}

// `choices` are pairs of a value and its text. A select with nothing to choose is hidden.
function fillSelect(select, choices, chosen, choose) {
  select.length = 0;
  for (const [value, text] of choices) select.add(new Option(text, text, false, value === chosen));
  select.onchange = () => choose(choices[select.selectedIndex][0]);
  select.parentElement.hidden = choices.length < 2;
}
