import { HeaderName, type Quota, type QuotaVerdict, type RequestContext } from '../../api.ts';
import { type Metadata, metadataSchema } from './schema.ts';

export type QuotaReporter = (context: RequestContext, quota: Quota, verdict: QuotaVerdict) => void;

/** Sets the three quota headers, under the names that the plugin's metadata gives them at the time. */
export function quotaReporter(prefix: string | undefined, currentMetadata: () => Metadata | undefined): QuotaReporter {
  let metadata = currentMetadata();
  let names = headerNames(metadata, prefix);
  return (context, { limit }, { remaining, resetMs }) => {
    if (currentMetadata() !== metadata) {
      metadata = currentMetadata();
      names = headerNames(metadata, prefix);
    }
    context.setResponseHeader(names.limit.with(limit));
    context.setResponseHeader(names.remaining.with(remaining));
    context.setResponseHeader(names.reset.with(Math.ceil(resetMs / 1000)));
  };
}

function headerNames(metadata: Metadata | undefined, prefix: string | undefined) {
  const name = (field: keyof Metadata): HeaderName => {
    const plain = metadata?.[field] ?? metadataSchema.properties[field].default;
    if (prefix === undefined) return new HeaderName(plain);
    return new HeaderName(plain.replace('RateLimit-', () => `${prefix}-RateLimit-`));
  };
  return { limit: name('limit_header'), remaining: name('remaining_header'), reset: name('reset_header') };
}
