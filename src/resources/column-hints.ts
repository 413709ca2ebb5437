import type { ColumnHints } from '../text/columns.ts';

/** Which columns of a list of objects matter most. Ranks 2 to 6 are left for the UI's traffic figures. */
export const OBJECT_COLUMNS: ColumnHints = {
  URI: { rank: 1 },
  NODES: { rank: 1 },
  SNI: { rank: 1 },
  PORT: { rank: 1 },
  GROUP: { rank: 1 },
  STATUS: { rank: 2 },
  HOST: { rank: 7 },
  UPSTREAM: { rank: 8 },
  NAME: { rank: 9 },
  METHODS: { rank: 10 },
  CLIENT: { rank: 10 },
  PLUGINS: { rank: 11, shape: 'prose' },
  CHECKS: { rank: 12 },
  TYPE: { rank: 13 },
  SCHEME: { rank: 13 },
  DESCRIPTION: { rank: 14, shape: 'prose' },
};
