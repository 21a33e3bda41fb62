// What to conclude from each figure, worked out from the rows that it shows.

const at = (row) => {
  const f = sweep.detail.get("_frequency", row);
  return f === null ? "for this filter" : `at ${subject.labels.get(f).full}`;
};
const formatOf = (row) => sweep.detail.get("_format", row);
const fixedRows = (rows) => sweep.detail.narrowestFirst(rows).filter((row) => bitsOf(formatOf(row)) !== null);
const listed = (words) => new Intl.ListFormat("en-GB").format(words.map(String));
const sentences = (...parts) => parts.filter(Boolean).join(" ");

// The items with the least and the most of a value, or nothing if none has one.
function extremes(items, value) {
  const sorted = items.filter((item) => value(item) !== null).sort((a, b) => value(a) - value(b));
  return sorted.length ? [sorted[0], sorted.at(-1)] : [];
}

function ofWidestWord(rows) {
  const widest = fixedRows(rows).at(-1) ?? sweep.detail.narrowestFirst(rows)[0];
  return rows.filter((row) => formatOf(row) === formatOf(widest));
}

// The narrowest swept width from which every row is good, or null.
function steadyFrom(rows, good) {
  const fixed = fixedRows(rows);
  const failing = bitsOf(formatOf(fixed.findLast((row) => !good(row))) ?? "") ?? 0;
  return fixed.map((row) => bitsOf(formatOf(row))).find((bits) => bits > failing) ?? null;
}

function errorSourcesCaption(rows, other) {
  const both = rows.filter((row) => roundOff(row) !== null && other.value(row) !== null);
  if (!both.length) return "The lowest line is the form to choose; 6 dB between two lines is one bit.";
  const excess = (row) => other.value(row) - roundOff(row);
  const hidden = both.filter((row) => excess(row) > 3);
  if (!hidden.length) return `In ${subject.structure}, coefficient error never stands out above round-off, so a quieter form saves bits: one for each 6 dB.`;
  const worst = extremes(hidden, excess)[1];
  return `In ${subject.structure}, coefficient error hides round-off at ${hidden.length} of ${counted(both.length, "format")}, by up to `
    + `${excess(worst).toFixed(0)} dB (${formatOf(worst)}). There a quieter form with the same coefficients gains no SNR; wider coefficients do.`;
}

function formGapCaption(ranked) {
  const measured = ranked.filter(({ extra }) => extra !== null);
  const byForm = [...groupBy(measured, ({ structure }) => structure)];
  if (byForm.length < 2) return "Only one form has a measured round-off here. Sweep more forms, or scale them, to compare.";
  const worst = extremes(measured, ({ extra }) => extra)[1];
  if (worst.extra < 0.5) return "The forms lie within half a bit of each other, so choose by cost.";
  const [name, own] = extremes(byForm, ([, entries]) => entries.filter(isBest).length)[1];
  const places = new Set(measured.map(({ row }) => at(row))).size;
  return `${name} is the best, or tied, at ${own.filter(isBest).length} of ${places} ${places === 1 ? "frequency" : "frequencies"}. `
    + `The wrong form costs up to ${inBits(worst.extra)}: ${worst.structure} ${at(worst.row)}.`;
}

function byFormCaption(rows, measure) {
  const { value, limit, name, unit, isMinimum } = measure;
  if (limit === null || !fixedRows(rows).length) {
    const ends = extremes(ofWidestWord(rows), value);
    const [best, worst] = isMinimum ? ends.reverse() : ends;
    const told = (row) => `${sweep.detail.get("_structure", row)}, with ${number(value(row), 3)}${unit}`;
    return best === undefined ? "" : `In ${formatOf(best)} the best ${name} is that of ${told(best)}${best === worst ? "" : `, and the worst that of ${told(worst)}`}.`;
  }
  const needs = groupBy([...sweep.detail.split("_structure", rows)], ([, own]) => steadyFrom(own, (row) => meets(measure, value(row))));
  const parts = [...needs].sort((a, b) => (a[0] ?? 999) - (b[0] ?? 999))
    .map(([bits, forms]) => `${bits === null ? "at no swept width" : `from ${bits} bits`} in ${listed(forms.map(([form]) => form))}`);
  return `The required ${limit}${unit} holds ${parts.join("; ")}.`;
}

function byFrequencyCaption(rows, { value, name, unit, isMinimum, logarithmic }) {
  const ends = extremes(ofWidestWord(rows), value);
  const [best, worst] = isMinimum ? ends.reverse() : ends;
  if (best === worst) return best === undefined ? "" : `In ${formatOf(best)} the ${name} is ${number(value(best), 3)}${unit}.`;
  const cost = logarithmic && `That corner costs ${inBits(Math.abs(value(best) - value(worst)) / DB_A_BIT)}.`;
  return sentences(`In ${formatOf(best)} the ${name} goes from ${number(value(best), 3)}${unit} ${at(best)} to ${number(value(worst), 3)}${unit} ${at(worst)}.`, cost);
}

function polePlaneCaption(rows) {
  const unstable = sweep.detail.narrowestFirst(rows).filter((row) => sweep.detail.get("stable", row) === false);
  if (!rows.length) return "";
  if (!unstable.length) return `The poles stay inside the unit circle in every swept format ${at(rows[0])}, so rounding costs accuracy and not stability.`;
  return `A pole is on or past the unit circle ${at(rows[0])} in ${listed(unstable.map(formatOf))}. No scaling or rounding mode mends that.`;
}

function poleDriftCaption(rows) {
  const drift = positive("pole_drift");
  const [least, most] = extremes(ofWidestWord(rows), drift);
  if (most === undefined) return "";
  const compared = least !== most && `That is ${number(drift(most) / drift(least), 2)} times as far as ${at(least)}.`;
  return sentences(`In ${formatOf(most)} a pole moves furthest ${at(most)}, by ${number(drift(most), 2)}.`, compared, "Each further bit halves it, on average.");
}

function sensitivityCaption(rows, column, what) {
  const value = positive(column);
  const [least, most] = extremes(rows.filter((row) => sweep.detail.get("_structure", row) === subject.structure), value);
  if (most === undefined) return "";
  const bits = Math.log2(value(most) / value(least)) / 2;
  if (bits < 0.5) return `In ${subject.structure} the sensitivity of the ${what} is about ${number(value(most), 2)} throughout. A form with a quarter of that needs one coefficient bit less.`;
  return `For the same mean-square error in the ${what}, ${subject.structure} needs about ${counted(Math.round(bits), "more coefficient bit")} ${at(most)} than ${at(least)}.`;
}

function discretizationCaption(rows, isInfinite, limit) {
  const error = (row) => (isInfinite(row) ? Infinity : sweep.detail.get("discretization_error_db", row));
  const each = ascending(sweep.detail.distinct("_frequency", rows)).map((f) => rows.find((row) => sweep.detail.get("_frequency", row) === f));
  const allowed = limit ?? 0.1;
  const over = each.filter((row) => error(row) > allowed);
  if (!over.length) return `The digital filter stays within ${allowed} dB of its analog prototype, so the method and sample rate will do.`;
  return `The digital filter is over ${allowed} dB from its analog prototype at ${over.length} of ${each.length} frequencies, first ${at(over[0])}. `
    + "No word length mends that; another method or a higher sample rate may.";
}

function quantizationCaption(rows, limit) {
  const allowed = limit ?? 0.1;
  const need = (own) => steadyFrom(own, (row) => (sweep.detail.get("response_error_db", row) ?? Infinity) <= allowed) ?? Infinity;
  const groups = [...sweep.detail.split("_frequency", fixedRows(rows)).values()];
  if (!groups.length) return `A float whose line stays under ${allowed} dB holds the coefficients well enough.`;
  const [easy, hard] = extremes(groups, (own) => Math.min(need(own), 999));
  const told = (own) => `${need(own) === Infinity ? "more than the widest swept word" : `${need(own)} bits`} ${at(own[0])}`;
  return `To stay within ${allowed} dB, the coefficients need ${told(easy)}${need(easy) === need(hard) ? (easy === hard ? "" : " and elsewhere") : `, and ${told(hard)}`}.`;
}

function mapCaption(column, rows) {
  const { detail } = sweep;
  const working = fixedRows(rows).filter((row) => !brokenness(row) && detail.get(column, row) !== null);
  if (!working.length) return "";
  const count = (own, verdict) => own.filter((row) => detail.get(column, row) === verdict).length;
  if (count(working, "absent") === working.length) return "Proved absent in every working fixed-point case here.";
  const alike = groupBy([...detail.split("_structure", working)], ([, own]) => `${count(own, "absent")} of ${own.length}`);
  const shares = [...alike].map(([share, forms]) => `${share} in ${listed(forms.map(([name]) => name))}`);
  const proved = `Of the working fixed-point cases, proved absent: ${shares.join("; ")}.`;
  if (column === "overflow") {
    const guard = (row) => detail.get("guard_bits", row);
    const worst = extremes(working, guard)[1];
    return sentences(proved, guard(worst) > 0 && `The worst, ${detail.get("_structure", worst)} ${at(worst)}, needs ${counted(guard(worst), "guard bit")}: scale it, or lower the input.`);
  }
  if (column === "overflow_oscillation") return sentences(proved, count(working, "found") > 0 && "Where one is found, a single overload can leave the filter ringing for good.");
  const level = (row) => detail.get("limit_cycle_dbfs", row);
  const loudest = extremes(ofWidestWord(working), level)[1];
  return sentences(proved, loudest !== undefined
    && `The loudest found in ${formatOf(loudest)} is at ${level(loudest).toFixed(0)} dBFS, in ${detail.get("_structure", loudest)} ${at(loudest)}. Each further bit lowers a cycle by about 6 dB.`);
}

function fewestBitsCaption(lines, labels) {
  const places = [...groupBy(lines.filter(({ line }) => line.fewest !== null), ({ cell }) => cell.frequency)].map(([f, own]) => {
    const widths = own.map(({ line }) => line.fewest);
    return { where: labels.get(f).full, fewest: Math.min(...widths), saved: Math.max(...widths) - Math.min(...widths) };
  });
  if (!places.length) return "No swept width passes at any frequency. Sweep wider words, or other forms or scalings.";
  const [easy, hard] = extremes(places, ({ fewest }) => fewest);
  const widest = extremes(places, ({ saved }) => saved)[1];
  const range = easy.fewest === hard.fewest ? "" : ` at ${easy.where}, and ${hard.fewest} at ${hard.where}`;
  return sentences(`Where a width passes, the best form needs ${easy.fewest} bits${range}.`,
    widest.saved > 0 && `Among the forms that pass, it saves up to ${counted(widest.saved, "bit")}, as at ${widest.where}.`);
}
