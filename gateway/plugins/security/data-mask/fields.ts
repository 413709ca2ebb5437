// Masks headers, and the arguments of a query or a form.
import { argumentValues, encodeArgument, type HeaderEntries, toBytes } from '../../api.ts';
import { cgiName } from '../../cgi-name.ts';
import type { Rule } from './rules.ts';

/** Hears of each field that a rule has changed, as it is now written. */
export type OnMasked = (name: string, value: string) => void;

export function maskArguments(pairs: readonly string[], rules: readonly Rule[], onMasked?: OnMasked): string {
  const maskPair = (pair: string, { name, change }: Rule): string[] => {
    const [value] = argumentValues(pair, toBytes(name));
    if (value === undefined) return [pair];
    if (!change) return [];
    const masked = change(value);
    if (masked === value) return [pair];
    const [writtenName = ''] = pair.split('=', 1);
    onMasked?.(writtenName, encodeArgument(masked));
    return [`${writtenName}=${encodeArgument(masked)}`];
  };
  return rules.reduce((left, rule) => left.flatMap((pair) => maskPair(pair, rule)), pairs).join('&');
}

export function maskHeaders(headers: HeaderEntries, rules: readonly Rule[], onMasked: OnMasked): HeaderEntries {
  const maskHeader = ([name, value]: HeaderEntries[number], rule: Rule): HeaderEntries => {
    if (cgiName(name) !== cgiName(rule.name)) return [[name, value]];
    if (!rule.change) return [];
    const masked = rule.change(value);
    if (masked !== value) onMasked(name, masked);
    return [[name, masked]];
  };
  return rules.reduce((left, rule) => left.flatMap((header) => maskHeader(header, rule)), headers);
}
