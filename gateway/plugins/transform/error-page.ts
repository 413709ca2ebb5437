import { type BodyFilter, definePlugin, HeaderName, reasonPhrase, toBytes, type WithDefaults } from '../api.ts';
import { removeStaleHeaders } from './changed-body.ts';

const CONTENT_TYPE = new HeaderName('Content-Type');
const PAGE = Symbol('error-page');

const pageSchema = {
  type: 'object',
  properties: {
    body: { type: 'string', description: 'The body, as it is. Without one, an HTML page that names the status.' },
    content_type: { type: 'string', minLength: 1, default: 'text/html', description: 'Its `Content-Type`.' },
  },
} as const;

type Pages = Readonly<Record<`error_${number}`, WithDefaults<typeof pageSchema> | undefined>>;

export const errorPage = definePlugin({
  name: 'error-page',
  priority: 450,
  category: 'transform',
  description:
    'Replaces the body of an error from the gateway or its plugins with a page of your own. Errors from an ' +
    'upstream are not changed. Write the pages in the plugin\'s metadata, such as `{"enable": true, ' +
    '"error_404": {"body": "<h1>Not here</h1>"}}`. A status that has no page keeps its usual body. In a global ' +
    'rule, it also covers requests that match no route.',
  example: {},
  dryRun: 'run',
  schema: { type: 'object', properties: {} },
  metadataSchema: {
    type: 'object',
    properties: {
      enable: { type: 'boolean', default: false, description: 'No page is used until this is set.' },
      error_404: { ...pageSchema, description: 'The page for 404. Any status from 400 to 599 can have one.' },
      error_500: { ...pageSchema, description: 'The page for 500.' },
      error_502: { ...pageSchema, description: 'The page for 502.' },
      error_503: { ...pageSchema, description: 'The page for 503.' },
    },
    patternProperties: { '^error_[45]\\d\\d$': pageSchema },
  },

  compile: (_, setup) => ({
    headerFilter({ response: { status, headers }, responseSource, locals }) {
      if (status < 400 || responseSource === 'upstream') return;
      const metadata = setup.metadata();
      const page = metadata?.enable && (metadata as Pages)[`error_${status}`];
      if (!page) return;
      removeStaleHeaders(headers);
      headers.set(CONTENT_TYPE.with(toBytes(page.content_type)));
      locals.set(PAGE, Buffer.from(page.body ?? defaultPage(status)));
    },
    bodyFilter: ({ locals }) => locals.get(PAGE) as BodyFilter | undefined,
  }),
});

function defaultPage(status: number): string {
  const title = `${status} ${reasonPhrase(status)}`;
  return `<!DOCTYPE html>\n<html><head><title>${title}</title></head><body><h1>${title}</h1></body></html>\n`;
}
