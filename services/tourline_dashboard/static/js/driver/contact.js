// What a stop's `data` says, in words, and the number to call.

const NUMBER = /\+?\(?\d[\d\s()./-]{3,}\d/;
const INTERNATIONAL = /^\+\d[\d\s()./-]{6,}$/;
const PHONE_LABEL = /phone|t[eé]l[eé]fon|mobil|handy|(^|[^a-z])(t[eé]l|cell|gsm|call|contact)([^a-z]|$)/i;

const isRecord = (value) => value !== null && typeof value === "object";

function words(name) {
  const spaced = name.replace(/_+/g, " ").replace(/([a-z])([A-Z])/g, "$1 $2");
  return spaced.charAt(0).toUpperCase() + spaced.slice(1);
}

const text = (value) => (typeof value === "boolean" ? (value ? "Yes" : "No") : String(value));

/** Pairs of a label and a text. What is nested gets a longer label. */
export function dataFacts(value, label = "") {
  if (value == null || value === "") return [];
  if (!isRecord(value)) return [[words(label), text(value)]];
  if (!Array.isArray(value))
    return Object.entries(value).flatMap(([name, inner]) => dataFacts(inner, `${label} ${name}`.trim()));
  if (value.some(isRecord)) return value.flatMap((inner, at) => dataFacts(inner, `${label} ${at + 1}`));
  return dataFacts(value.map(text).join(", "), label);
}

/** A number under a label such as "phone" or, failing that, any text that is an international number. */
export function phoneNumber(data) {
  const facts = dataFacts(data);
  const candidates = [
    ...facts.filter(([label]) => PHONE_LABEL.test(label)),
    ...facts.filter(([, value]) => INTERNATIONAL.test(value)),
  ];
  return candidates.map(([, value]) => dialled(value)).find(Boolean);
}

function dialled(value) {
  // In "+44 (0)20 …" the 0 is dialled only in place of the country's code.
  const written = value.match(NUMBER)?.[0].replace(/^(\+\d+\s*)\(0\)/, "$1");
  const digits = written?.replace(/[^\d+]/g, "");
  return /^\+?\d{6,15}$/.test(digits) ? digits : null;
}
