import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { VERSION } from '../../src/version.ts';
import { CHART } from './chart.ts';

test("the chart's appVersion is gw's", () => {
  expect(parse(readFileSync(`${CHART}/Chart.yaml`, 'utf8')).appVersion).toBe(VERSION);
});
