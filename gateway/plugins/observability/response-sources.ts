/** APISIX's names for who gave a response. */
export const SOURCES = { upstream: 'upstream', rules: 'apisix', proxy: 'nginx' } as const;
