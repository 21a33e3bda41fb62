// Round-off alone, which is all that tells apart forms that share their coefficients.

const DB_A_BIT = 20 * Math.log10(2);
const TIE_BITS = 0.1; // a simulated level is no surer than this
const WIDEST = Symbol("the widest fixed-point word");
const contest = { format: WIDEST, options: null, page: 0 };

// In dBFS. An overflow in the simulation is distortion, and would drown the round-off.
function roundOff(row) {
  const { detail } = sweep;
  return brokenness(row) || detail.get("overflow_count", row) > 0 ? null : detail.get("noise_dbfs", row);
}

// The rows of one filter, one for each form, ranked at one format. `extra` is in bits above the quietest.
function rankForms(rows, wanted = contest.format) {
  const { detail } = sweep;
  const formats = detail.distinct("_format", rows).sort(compareFormats);
  const format = wanted === WIDEST ? formats.findLast((one) => bitsOf(one) !== null) ?? formats[0] : wanted;
  const entries = rows.filter((row) => detail.get("_format", row) === format)
    .map((row) => ({ row, format, structure: detail.get("_structure", row), noise: roundOff(row) }));
  const least = Math.min(...entries.map(({ noise }) => noise ?? Infinity));
  return entries.map((entry) => ({ ...entry, extra: entry.noise === null ? null : (entry.noise - least) / DB_A_BIT }));
}

const isBest = ({ extra }) => extra !== null && extra < TIE_BITS;
const inBits = (bits) => `${bits.toFixed(1)} bits`;

function contestCell(entry) {
  if (!entry) return element("td", { class: "blank", title: "not swept" }, "–");
  const { row, format, noise, extra } = entry;
  const open = selectable(() => openRow(row));
  if (noise === null) {
    const why = brokenness(row) ?? (sweep.detail.get("overflow_count", row) > 0 ? "overflows" : null);
    return element("td", { class: "broken", title: `${format}: ${why ?? "no round-off was measured"}`, ...open }, element("small", {}, why ?? "–"));
  }
  const predicted = sweep.detail.get("predicted_noise_dbfs", row);
  const title = `${format}: round-off at ${noise.toFixed(1)} dBFS${predicted === null ? "" : `; white errors would give ${predicted.toFixed(1)}`}`;
  if (isBest(entry)) return element("td", { class: "best", title, ...open }, "best");
  const lightness = 97 - 62 * Math.min(extra / 6, 1);
  const made = element("td", { title, ...open }, `+${extra.toFixed(1)}`);
  made.style.cssText = `background: hsl(24 85% ${lightness}%); color: ${lightness < 52 ? "#fff" : INK}`;
  return made;
}

function contestHeadline(families) {
  const places = families.flatMap(({ name, labels, ranked }) => [...ranked].map(([f, entries]) => ({
    where: f === null ? name : `${name} at ${labels.get(f).full}`,
    entries: entries.filter(({ extra }) => extra !== null),
  }))).filter(({ entries }) => entries.length > 1);
  if (!places.length) return ["No filter here has a measured round-off in two forms, so there is nothing to rank."];
  const byForm = groupBy(places.flatMap(({ where, entries }) => entries.map((entry) => ({ ...entry, where }))), (entry) => entry.structure);
  const forms = [...byForm].map(([structure, entries]) => {
    const sorted = entries.sort((a, b) => a.extra - b.extra);
    return { structure, wins: entries.filter(isBest).length, count: entries.length, median: sorted[sorted.length >> 1].extra, worst: sorted.at(-1) };
  }).sort((a, b) => b.wins - a.wins || a.median - b.median);
  const head = ["form", "best or tied in", "usually costs", "at worst"].map((text) => element("th", {}, text));
  const body = forms.map(({ structure, wins, count, median, worst }) => element("tr", {}, element("th", {}, structure),
    element("td", {}, `${wins} of ${count}`), element("td", {}, inBits(median)),
    element("td", {}, isBest(worst) ? "never beaten" : `${inBits(worst.extra)}: ${worst.where}`)));
  return [
    element("p", { class: "lead" }, `${forms[0].structure} has the least round-off most often: for ${forms[0].wins} of ${counted(places.length, "filter")}.`),
    element("table", { class: "rows standings" }, element("tr", {}, head), body),
  ];
}

function drawContest() {
  const { detail } = sweep;
  const change = (changes) => {
    Object.assign(contest, changes);
    drawContest();
    refocus();
  };
  const valuesOf = (name) => detail.columns.get(name).values.filter((value) => value !== null);
  if (!valuesOf("_options").includes(contest.options)) contest.options = answer.usual;
  fillSelect(byId("contest-options"), valuesOf("_options").map((one) => [one, one]), contest.options, (options) => change({ options }));
  const formats = valuesOf("_format").sort(compareFormats).map((one) => [one, one]);
  fillSelect(byId("contest-format"), formats.length > 1 ? [[WIDEST, "the widest swept"], ...formats] : [], contest.format, (format) => change({ format }));

  const families = [...detail.byFamily].map(([name, rows]) => {
    const byFrequency = detail.split("_frequency", detail.under(contest.options, rows));
    const frequencies = ascending(byFrequency.keys());
    const ranked = new Map(frequencies.map((f) => [f, rankForms(byFrequency.get(f))]));
    return { name, ranked, frequencies, labels: frequencyLabels(frequencies, detail.get("_family", rows[0])[1]) };
  }).filter(({ ranked }) => [...ranked.values()].some((entries) => entries.length > 1));
  byId("contest-headline").replaceChildren(...contestHeadline(families));

  const pages = Math.ceil(families.length / FAMILIES_A_PAGE);
  contest.page = Math.min(contest.page, Math.max(pages - 1, 0));
  drawPager(byId("contest-pager"), contest.page, pages, (page) => change({ page }));
  const shown = families.slice(contest.page * FAMILIES_A_PAGE, (contest.page + 1) * FAMILIES_A_PAGE);
  byId("contest-cards").replaceChildren(...shown.map(({ name, ranked, frequencies, labels }) => {
    const kept = evenlySpaced(frequencies, MOST_TABLE_COLUMNS / 2);
    const structures = [...new Set([...ranked.values()].flat().map(({ structure }) => structure))];
    const title = name + (kept.length < frequencies.length ? `, ${kept.length} of ${frequencies.length} frequencies` : "");
    return formsByFrequency(title, structures, kept, labels, (structure, f) => contestCell(ranked.get(f).find((entry) => entry.structure === structure)));
  }));
}

// Coefficient error in dBFS. Rows from before it was measured have only the sum of all errors.
function otherError() {
  const { detail } = sweep;
  const alone = detail.columns.has("coefficient_error_dbfs");
  const value = (row) => {
    const [signal, snr] = [detail.get("signal_dbfs", row), detail.get("snr_db", row)];
    if (alone) return brokenness(row) ? null : detail.get("coefficient_error_dbfs", row);
    return roundOff(row) === null || snr === null ? null : signal - snr;
  };
  return { name: alone ? "coefficient error" : "all error together", value };
}

function drawRoundOff({ rows, atFrequency }) {
  const { detail } = sweep;
  const other = otherError();
  // float64 lies some 150 dB below the rest, and would squeeze the forms together.
  const near = atFrequency.filter((row) => !detail.get("_format", row).startsWith("float64"));
  const shown = near.length ? near : atFrequency;
  const scale = formatScale(shown);
  const forms = [...detail.split("_structure", shown)].map(([name, own]) => againstFormat(own, scale, roundOff, " dBFS", structureStyle(name)));
  const grey = { name: other.name, mode: "lines+markers", hoverinfo: "text", line: { color: "#9aa4b2", width: 5 }, marker: { color: "#9aa4b2", size: 9, symbol: "circle" } };
  const own = shown.filter((row) => detail.get("_structure", row) === subject.structure);
  const coefficients = againstFormat(own, scale, other.value, " dBFS", grey);

  const ranked = [...detail.split("_frequency", rows).values()].flatMap((at) => rankForms(at));
  const extras = new Map(ranked.map(({ row, extra }) => [row, extra]));
  const gaps = [...detail.split("_structure", ranked.map(({ row }) => row))]
    .map(([name, at]) => againstFrequency(at, (row) => extras.get(row), " bits", structureStyle(name)));
  const empty = "No stable case here has a round-off that was measured without overflow.";
  return [
    plot(byId("roundoff-widths"), `Round-off and ${other.name}: ${filterName(detail, atFrequency[0] ?? rows[0])}`, withPoints([coefficients, ...forms]),
      { xaxis: scale.axis, yaxis: axis("error at the output (dBFS)"), legend: { font: { size: 11 } } }, empty, errorSourcesCaption(own, other)),
    plot(byId("roundoff-frequencies"), `Bits lost to the best form: ${subject.family}${ranked.length ? `, ${ranked[0].format}` : ""}`, withPoints(gaps),
      { xaxis: focusAxis(), yaxis: axis("more round-off than the best form (bits)", { rangemode: "tozero" }), legend: legendTitled("form") }, empty, formGapCaption(ranked)),
  ];
}
