// The answer: the fewest bits for each filter, frequency and form.

const FAMILIES_A_PAGE = 12;
const SINGLES_A_PAGE = 60;
const MOST_TABLE_COLUMNS = 24;
const BEST = Symbol("the best options for each cell");
const answer = { options: BEST, view: null, page: 0, usual: null, families: [] };

// One filter in one form under one set of options: what its formats come to.
function judgeLine(rows, options) {
  const { all } = sweep;
  const line = { options, rows, fewest: null, steady: null, widest: null, float: null, float32Fails: false };
  let widestFailure = 0;
  const passing = [];
  for (const row of rows) {
    const format = all.get("_format", row);
    const [bits, passes] = [bitsOf(format), !unmet(all, row)];
    if (bits === null) {
      if (passes && (line.float === null || naturally(format, line.float) < 0)) line.float = format;
      line.float32Fails ||= !passes && format.startsWith("float32");
    } else {
      line.widest = Math.max(line.widest, bits);
      if (passes) passing.push(bits);
      else widestFailure = Math.max(widestFailure, bits);
    }
  }
  const least = (widths) => (widths.length ? Math.min(...widths) : null);
  return Object.assign(line, { fewest: least(passing), steady: least(passing.filter((b) => b > widestFailure)) });
}

function judgeCell(rows) {
  const byOptions = sweep.all.split("_options", rows);
  const shared = byOptions.get(null) ?? [];
  if (byOptions.size > 1) byOptions.delete(null);
  return [...byOptions].map(([options, own]) => judgeLine(options === null ? own : [...own, ...shared], options));
}

function judgeSweep() {
  const { all } = sweep;
  const savings = new Map();
  answer.families = [...all.byFamily].map(([name, rows]) => {
    const cells = [];
    for (const [structure, ofStructure] of all.split("_structure", rows)) {
      for (const [frequency, ofCell] of all.split("_frequency", ofStructure)) {
        cells.push({ family: name, structure, frequency, lines: judgeCell(ofCell) });
      }
    }
    for (const { options, fewest } of cells.flatMap((cell) => cell.lines)) {
      if (options !== null) savings.set(options, (savings.get(options) ?? 0) + (fewest === null ? 0 : 1000 - fewest));
    }
    const frequencies = ascending(new Set(cells.map((cell) => cell.frequency)));
    return { name, cells, frequencies, labels: frequencyLabels(frequencies, all.get("_family", rows[0])[1]) };
  });
  let passing = 0;
  for (let row = 0; row < all.length; row++) passing += !unmet(all, row);
  byId("passing").textContent = passing.toLocaleString("en");
  answer.allOptions = [...savings.keys()];
  answer.usual = [...savings].sort((a, b) => b[1] - a[1])[0]?.[0] ?? null;
}

function shownLine(cell) {
  if (answer.options !== BEST) return cell.lines.find((line) => [null, answer.options].includes(line.options));
  const cost = (line) => 2 * (line.fewest ?? 1000) + (line.options !== answer.usual);
  return cell.lines.reduce((best, line) => (cost(line) < cost(best) ? line : best));
}

const isUnusual = (line) => answer.options === BEST && line.fewest !== null && ![null, answer.usual].includes(line.options);

function describeLine({ fewest, steady, widest, float }) {
  if (widest === null) return float ? `${float} passes` : "no swept format passes";
  if (fewest === null) return `no swept width passes, up to ${widest} bits${float ? `; ${float} does` : ""}`;
  if (steady === fewest) return `${fewest} bits and every wider swept width pass`;
  return `${fewest} bits pass, but ${steady === null ? `${widest} fail` : `only from ${steady} do all swept widths`}`;
}

function bitsCell(cell) {
  const line = cell && shownLine(cell);
  if (!line) return element("td", { class: "blank", title: "not swept" }, "–");
  const { fewest, steady, widest, float } = line;
  let [text, note] = [`${fewest}${isUnusual(line) ? "†" : ""}`, null];
  if (widest === null) text = float ? shortFormat(float) : "none";
  else if (fewest === null) [text, note] = ["none", float && `${shortFormat(float)} ok`];
  else if (steady !== fewest) note = steady === null ? `not ${widest}` : `all ${steady}+`;
  const made = element("td", {
    class: `${text === "none" ? "none" : fewest === null ? "pass" : ""} ${line.float32Fails ? "corner" : ""}`,
    title: [line.options, describeLine(line)].filter(Boolean).join(": "),
    ...selectable(() => openCell(cell, line)),
  }, text, note && element("small", {}, note));
  if (fewest !== null) {
    const lightness = 96 - 66 * Math.min(Math.max((fewest - 8) / 26, 0), 1);
    made.style.cssText = `background: hsl(208 62% ${lightness}%); color: ${lightness < 52 ? "#fff" : INK}`;
  }
  return made;
}

function formsByFrequency(title, structures, frequencies, labels, cellAt) {
  const heads = frequencies.map((f) => element("th", { title: `f0/fs ${labels.get(f).ratio}` }, labels.get(f).short));
  const body = structures.map((structure) => element("tr", {}, element("th", {}, structure), frequencies.map((f) => cellAt(structure, f))));
  const table = element("table", { class: "grid bits" },
    element("thead", {}, element("tr", {}, element("th", {}, frequencyName(labels)), heads)), element("tbody", {}, body));
  return element("div", { class: frequencies.length > 11 ? "wide" : null },
    element("h3", {}, title), element("div", { class: "scroll" }, table));
}

function familyTable({ name, cells, frequencies, labels }) {
  const byStructure = new Map([...groupBy(cells, (cell) => cell.structure)].map(([structure, own]) => [structure, groupBy(own, (cell) => cell.frequency)]));
  return formsByFrequency(name, [...byStructure.keys()], frequencies, labels, (structure, f) => bitsCell(byStructure.get(structure).get(f)?.[0]));
}

// Filters that were swept at one frequency, or have none, share a table.
function singlesTable(families) {
  const structures = [...new Set(families.flatMap(({ cells }) => cells.map((cell) => cell.structure)))];
  const body = families.map(({ name, cells, frequencies: [f], labels }) => element("tr", {},
    element("th", {}, f === null ? name : `${name}, ${labels.get(f).full}`),
    structures.map((structure) => bitsCell(cells.find((cell) => cell.structure === structure)))));
  const head = element("tr", {}, ["filter", ...structures].map((text) => element("th", {}, text)));
  return element("div", { class: "wide scroll" },
    families.length < answer.families.length && element("h3", {}, "Filters at one frequency, or with no f0"),
    element("table", { class: "grid bits singles" }, element("thead", {}, head), element("tbody", {}, body)));
}

async function drawFamilyCurves(target, { cells, labels }) {
  const lines = cells.filter((cell) => cell.frequency !== null).map((cell) => ({ cell, line: shownLine(cell) }))
    .filter(({ line }) => line && line.widest !== null).sort((a, b) => a.cell.frequency - b.cell.frequency);
  const none = lines.reduce((most, { line }) => Math.max(most, line.widest), 0) + 4;
  const groups = [...groupBy(lines, ({ cell }) => cell.structure)];
  const traces = groups.map(([structure, points]) => ({
    ...structureStyle(structure),
    marker: { ...structureStyle(structure).marker, size: points.length > 40 ? 3 : 6 },
    x: points.map(({ cell }) => cell.frequency),
    y: points.map(({ line }) => line.fewest ?? none),
    hovertext: points.map(({ cell, line }) => plain(
      `${[structure, line.options].filter(Boolean).join(", ")} at ${labels.get(cell.frequency).full}: ${describeLine(line)}`)),
  }));
  const unsteady = lines.filter(({ line }) => line.fewest !== line.steady);
  if (unsteady.length) {
    traces.push({
      name: "all pass from",
      x: unsteady.map(({ cell }) => cell.frequency),
      y: unsteady.map(({ line }) => line.steady ?? none),
      hovertext: unsteady.map(({ cell, line }) => plain(`${cell.structure}: ${describeLine(line)}`)),
      hoverinfo: "text",
      mode: "markers",
      marker: { symbol: "circle-open", size: 8, color: INK },
    });
    groups.push([null, unsteady]);
  }
  const ticks = Array.from({ length: Math.floor((none - 3) / 4) }, (_, k) => 4 * (k + 1));
  await plot(target, "", traces, {
    xaxis: frequencyAxis(labels),
    yaxis: axis("fewest bits", { tickvals: [...ticks, none], ticktext: [...ticks, "none"] }),
    shapes: [{ type: "rect", xref: "paper", x0: 0, x1: 1, y0: none - 1.5, y1: none + 1.5, layer: "below", fillcolor: "#fbe0dc", line: { width: 0 } }],
  }, "No fixed-point width was swept. The tables show the floats.", fewestBitsCaption(lines, labels));
  target.on?.("plotly_click", ({ points: [point] }) => {
    const { cell, line } = groups[point.curveNumber][1][point.pointNumber];
    openCell(cell, line);
  });
}

function drawHeadline() {
  const lines = answer.families.flatMap((family) => family.cells.map(shownLine)).filter(Boolean);
  const fixed = lines.filter((line) => line.widest !== null);
  const widths = fixed.map((line) => line.fewest).filter((bits) => bits !== null).sort((a, b) => a - b);
  const among = (part, whole) => `${part.toLocaleString("en")} of ${counted(whole, "pair")} of filter and form`;
  let text = `No fixed-point width was swept. A float passes for ${among(lines.filter((l) => l.float).length, lines.length)}.`;
  if (fixed.length) {
    const range = widths[0] === widths.at(-1) ? widths[0] : `${widths[0]} to ${widths.at(-1)}`;
    const failing = fixed.length - widths.length;
    text = !widths.length ? "No swept fixed-point width meets the requirements."
      : `${range} bits meet the requirements for ${among(widths.length, fixed.length)}.`
        + (failing ? ` No swept width passes for the other ${failing.toLocaleString("en")}.` : "");
  }
  byId("headline").textContent = text;
  const unusual = lines.filter(isUnusual).length;
  const named = answer.options === BEST ? answer.usual : answer.options;
  byId("options-note").textContent = named === null ? ""
    : `Widths are with ${named}${unusual ? `, but for ${unusual.toLocaleString("en")} († in the tables) other options need fewer bits` : ""}.`;
}

function drawAnswer() {
  const change = (changes) => Object.assign(answer, changes) && drawAnswer();
  const choices = answer.allOptions.map((options) => [options, options]);
  fillSelect(byId("answer-options"), choices.length > 1 ? [[BEST, "best for each cell"], ...choices] : [],
    answer.options, (options) => change({ options }));
  drawHeadline();

  const swept = answer.families.filter((family) => family.frequencies.length > 1);
  const singles = answer.families.filter((family) => family.frequencies.length === 1);
  answer.view ??= swept.some((family) => family.frequencies.length > MOST_TABLE_COLUMNS) ? "curves" : "tables";
  fillSelect(byId("answer-view"), swept.length ? [["tables", "tables"], ["curves", "curves"]] : [],
    answer.view, (view) => change({ view }));
  const pages = Math.ceil(Math.max(swept.length / FAMILIES_A_PAGE, singles.length / SINGLES_A_PAGE));
  drawPager(byId("answer-pager"), answer.page, pages, (page) => change({ page }));
  const onPage = (families, size) => families.slice(answer.page * size, (answer.page + 1) * size);

  const cards = byId("cards");
  cards.querySelectorAll(".plot").forEach((target) => Plotly.purge(target));
  cards.replaceChildren();
  const drawn = onPage(swept, FAMILIES_A_PAGE).map((family) => {
    if (answer.view === "tables") return cards.append(familyTable(family));
    const target = element("div", { class: "plot" });
    cards.append(element("figure", {}, element("h3", {}, family.name), target, element("figcaption")));
    return drawFamilyCurves(target, family);
  });
  if (onPage(singles, SINGLES_A_PAGE).length) cards.append(singlesTable(onPage(singles, SINGLES_A_PAGE)));
  return Promise.all(drawn);
}
