// A file of requests, as `gw tap -o json` writes it.
import { isObject, tryParseJson } from '../json.ts';
import { errorAt, parseFile } from '../text/file.ts';
import { TAP_FORMAT, type TappedRequest } from './tap.ts';

const MAX_RECORDING_BYTES = 48 * 1024 * 1024;

export interface Recording {
  readonly requests: readonly TappedRequest[];
  /** How many the tap left out. */
  readonly skipped: number;
  /** The last line was cut short, as when the tap was killed. */
  readonly isCut: boolean;
}

export function readRecording(path: string): Recording {
  const lines = parseFile(path, MAX_RECORDING_BYTES, (text) => text.split(/\r\n?|\n/));
  const requests: TappedRequest[] = [];
  let [skipped, isCut] = [0, false];
  for (const [index, line] of lines.entries()) {
    if (line.trim() === '') continue;
    const event = tryParseJson(line);
    const refuse = (message: string, fix: string) => errorAt(path, { line: index + 1, column: 1 }, message, fix);
    if (event === undefined && index === lines.length - 1 && requests.length > 0 && line.startsWith('{')) isCut = true;
    else if (!isObject(event) || (event.type !== 'request' && event.type !== 'skipped'))
      throw refuse('this is not a recorded request.', 'Record with `gw tap -o json > FILE`, which writes one a line.');
    else if (event.type === 'skipped') skipped += Number(event.count);
    else if (event.format !== TAP_FORMAT)
      throw refuse(`this is in format ${event.format}, which this gw cannot read.`, 'Upgrade gw.');
    else requests.push(event as unknown as TappedRequest);
  }
  return { requests, skipped, isCut };
}
