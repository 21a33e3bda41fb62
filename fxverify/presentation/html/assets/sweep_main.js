// Start the sweep page, and redraw it when the reader changes the requirements or the subject.

function refocus(changes = {}) {
  const { detail } = sweep;
  Object.assign(subject, changes);
  const settle = (key, values, text, fallback = values[0] ?? null) => {
    if (!values.includes(subject[key])) subject[key] = fallback;
    fillSelect(byId(`focus-${key}`), values.map((value) => [value, text(value)]), subject[key], (value) => refocus({ [key]: value }));
  };
  const families = [...detail.byFamily.keys()];
  // Complex poles show more than a first-order filter's one.
  const resonant = families.find((name) => detail.byFamily.get(name).some((row) => detail.get("ideal_pole_im", row)));
  settle("family", families, String, resonant ?? families[0]);
  const ofFamily = detail.byFamily.get(subject.family);
  const options = detail.distinct("_options", ofFamily).filter((one) => one !== null);
  settle("options", options, String, options.includes(answer.usual) ? answer.usual : options[0] ?? null);
  const rows = detail.under(subject.options, ofFamily);
  subject.frequencies = ascending(detail.distinct("_frequency", ofFamily));
  subject.labels = frequencyLabels(subject.frequencies, detail.get("_family", rows[0])[1]);
  const frequencies = ascending(detail.distinct("_frequency", rows));
  const distance = (f) => Math.abs(Math.log(f / (subject.frequency ?? 0.01)));
  const nearest = frequencies.reduce((best, f) => (distance(f) < distance(best) ? f : best));
  settle("frequency", frequencies, (f) => subject.labels.get(f).short, nearest);
  byId("frequency-name").textContent = frequencyName(subject.labels);
  settle("structure", detail.distinct("_structure", rows), String);
  const qualities = QUALITIES.filter(({ column }) => detail.columns.has(column));
  settle("quality", qualities, ({ name }) => name, qualities[0] ?? QUALITIES[0]);

  drawMaps();
  const shown = focusRows();
  return Promise.all([drawRoundOff, drawQuality, drawPoles, drawSensitivity, drawErrors].flatMap((draw) => draw(shown)));
}

function readLimits() {
  const overridden = byId("override")?.checked ?? true;
  byId("limits").disabled = !overridden;
  byId("stated")?.classList.toggle("replaced", overridden);
  const limit = ({ id, wanted }) => (wanted === null ? (Number.isFinite(byId(id).valueAsNumber) ? byId(id).valueAsNumber : null) : byId(id).checked || null);
  sweep.limits = overridden ? Object.fromEntries(DATA.rules.map((rule) => [rule.column, limit(rule)])) : null;
}

// As people write one: 48000, 48,000, 48k or 44.1 kHz.
function readRate() {
  const text = byId("rate").value.replace(/\s|(?<=\d),(?=\d{3}(\D|$))/g, "").replace(",", ".");
  const [, digits, prefix] = text.match(/^([\d.]+(?:e\+?\d+)?)([kKMG]?)(?:[hH][zZ])?$/) ?? [];
  const rate = Number(digits) * ({ k: 1e3, K: 1e3, M: 1e6, G: 1e9 }[prefix] ?? 1);
  sweep.rate = rate > 0 && rate < Infinity ? rate : null;
  byId("rate-note").textContent = sweep.rate ? `Frequencies are now those at ${inHertz(rate, 7)}; commands and rows stay as swept.`
    : text ? "That is no sample rate. Write one such as 48000 or 44.1k." : "";
  drawSweep();
}

async function drawSweep() {
  closeDrawer();
  judgeSweep();
  await drawAnswer();
  await new Promise((resume) => setTimeout(resume)); // the answer shows while the rest is drawn
  drawContest();
  drawTable();
  await refocus();
}

async function start() {
  sweep.detail = await unpack(DATA.detail);
  sweep.all = DATA.all ? await unpack(DATA.all) : sweep.detail;
  byId("requirements")?.addEventListener("submit", (event) => event.preventDefault());
  byId("requirements")?.addEventListener("change", () => {
    readLimits();
    drawSweep();
  });
  byId("rate").addEventListener("change", readRate);
  drawLevelKey();
  byId("pole-zoom").addEventListener("change", () => drawPoles(focusRows()));
  byId("all-columns").addEventListener("change", drawTable);
  document.addEventListener("keydown", (event) => event.key === "Escape" && closeDrawer());
  await drawSweep();
}

whenDrawn(start());
