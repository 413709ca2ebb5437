import type { Plugin } from './api.ts';
import { keyAuth } from './authentication/key-auth.ts';
import { consumerRestriction } from './security/consumer-restriction.ts';
import { limitCount } from './traffic/limit-count/index.ts';
import { proxyRewrite } from './transform/proxy-rewrite/index.ts';

export const builtInPlugins: readonly Plugin[] = [keyAuth, consumerRestriction, proxyRewrite, limitCount];
