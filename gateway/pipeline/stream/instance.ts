// Compiles one stream plugin's configuration, with the `_meta` options that apply to streams.
import { inField } from '../../../src/schema/problems.ts';
import { didYouMean } from '../../../src/text/suggest.ts';
import { compileExpression } from '../../routing/expression.ts';
import type { StreamContext, StreamPlugin, StreamSetup, VariableCompiler } from '../../sdk/stream-plugin.ts';
import { STREAM_VARIABLE_NAMES, type StreamVariable, streamVariable } from '../../sdk/stream-variables.ts';
import { compileTemplate } from '../../sdk/template.ts';
import { type CommonConf, isDisabled, oncePerContext, when } from '../instance.ts';
import type { StreamInstance } from './stream-rules.ts';

export function compileStreamInstance(plugin: StreamPlugin, fullConf: CommonConf, setup: StreamSetup): StreamInstance {
  const { _meta: meta = {}, disable: _, ...conf } = fullConf;
  const { filter } = meta;
  for (const field of ['priority', 'error_response', 'pre_function'] as const)
    if (meta[field] !== undefined) setup.warn(['_meta', field], 'has no effect on a stream route');
  const applies = filter && oncePerContext(inField(['_meta', 'filter'], () => setup.condition(filter)));
  const { preread, log } = plugin.compile(conf, setup);
  return {
    name: plugin.name,
    priority: plugin.priority,
    phases: isDisabled(fullConf) ? {} : { preread: when(applies, preread), log: when(applies, log) },
  };
}

/** `secrets` are the values that the configuration got from references. A dollar sign in one is no variable. */
export function streamVariables(
  secrets: ReadonlySet<string>,
  warn: (message: string) => void,
): VariableCompiler<StreamContext> {
  function variable(name: string): StreamVariable {
    const known = streamVariable(name);
    if (!known)
      warn(`uses the variable \`${name}\`, which has no value on a stream${didYouMean(name, STREAM_VARIABLE_NAMES)}`);
    return known ?? (() => undefined);
  }
  return {
    variable,
    template: (text) => compileTemplate(secrets.has(text) ? text.replaceAll('$', '\\$') : text, variable),
    condition: (expression) => compileExpression(expression, variable),
  };
}
