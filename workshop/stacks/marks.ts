// A check's requests carry a mark, which tells their logs and traces from the learner's.
import { randomBytes } from 'node:crypto';

export const MARK_PATTERN = 'check-[0-9a-f]{8}';

export const newMark = (): string => `check-${randomBytes(4).toString('hex')}`;

export const isMarked = (entry: object): boolean => new RegExp(MARK_PATTERN).test(JSON.stringify(entry));
