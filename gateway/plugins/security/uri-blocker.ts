import { compileRegex, decodeArgument, definePlugin, inField, sentQuery } from '../api.ts';
import { replyStatus } from '../field-schemas.ts';

export const uriBlocker = definePlugin({
  name: 'uri-blocker',
  priority: 2900,
  category: 'security',
  description:
    'Refuses a request whose path and query match a regular expression. Each pattern is tried on the URI as it ' +
    'was sent, and also on its decoded and normalised form. So a client cannot get past a rule by spelling the ' +
    'URI differently.',
  example: { block_rules: ['^/internal/', '\\.bak($|\\?)'] },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      block_rules: {
        type: 'array',
        items: { type: 'string', minLength: 1, maxLength: 4096 },
        uniqueItems: true,
        description: 'The regular expressions.',
      },
      case_insensitive: { type: 'boolean', default: false, description: 'Whether they ignore case.' },
      rejected_code: {
        ...replyStatus,
        default: 403,
        description: 'The status of a refusal.',
      },
      rejected_msg: { type: 'string', minLength: 1, description: 'The `error_msg` of a refusal.' },
    },
    required: ['block_rules'],
  },

  compile({ block_rules, case_insensitive: ignoreCase, rejected_code: status, rejected_msg }) {
    const rules = block_rules.map((rule, index) =>
      inField(['block_rules', index], () => compileRegex(rule, ignoreCase ? 'i' : '')),
    );
    const refusal = { status, body: rejected_msg && { error_msg: rejected_msg } };
    const isBlocked = (uri: string): boolean => rules.some((rule) => rule.exec(uri));
    return {
      rewrite({ requestUri, path }) {
        const query = sentQuery(requestUri);
        if (isBlocked(requestUri)) return refusal;
        // The first of these is the one that APISIX tries.
        const others = query === '' ? [path] : [path + query, path + decodeArgument(query)];
        return others.some((uri) => uri !== requestUri && isBlocked(uri)) ? refusal : undefined;
      },
    };
  },
});
