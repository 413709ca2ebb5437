/** Such as "4 × 200, 16 × 503". Throws if a status is not among `expected`. */
export function tally(statuses, expected) {
  const distinct = [...new Set(statuses)].sort();
  const text = distinct.map((status) => `${statuses.filter((one) => one === status).length} × ${status}`).join(', ');
  if (distinct.some((status) => !expected.includes(status))) throw new Error(`expected ${expected}, but got ${text}`);
  return text;
}
