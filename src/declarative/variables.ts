// Environment variables in rule files: APISIX's `${{NAME}}`, and for the commands also ADC's `${NAME}`.
import { expandVariables } from '../text/variables.ts';
import type { Expander } from '../text/yaml.ts';

/** Whether `${name}` is one of the gateway's own variables, to be left alone. */
export type IsGatewayVariable = (name: string) => boolean;

const PLACEHOLDER = /(\\?)(\$\{\{\s*\w+\s*(?::=.*?)?\}\}|\$\{([A-Za-z_]\w*)(?::-([^}]*))?\})/g;

/** As `gw serve --rules` and APISIX read a file. */
export function servingExpander(environment: NodeJS.ProcessEnv): Expander {
  return typed((text) => expandVariables(text, environment));
}

/** A backslash before a placeholder keeps it as text. */
export function commandExpander(environment: NodeJS.ProcessEnv, isGatewayVariable: IsGatewayVariable): Expander {
  return typed((text) =>
    text.replace(PLACEHOLDER, (whole, backslash: string, placeholder: string, name?: string, fallback?: string) => {
      if (name !== undefined && isGatewayVariable(name)) return whole;
      if (backslash) return placeholder;
      if (name === undefined) return expandVariables(placeholder, environment);
      const value = fallback === undefined ? environment[name] : environment[name] || fallback;
      if (value !== undefined) return value;
      throw new Error(
        `the environment variable ${name} is not set. Set it, or write \\\${${name}} to keep it as text. For a file that \`gw serve\` reads, use \`gw validate --rules\`.`,
      );
    }),
  );
}

/** What `commandExpander` reads back as `text`. */
export function escapeVariables(text: string, isGatewayVariable: IsGatewayVariable): string {
  return text.replace(PLACEHOLDER, (whole, _backslash, _placeholder, name?: string) =>
    name !== undefined && isGatewayVariable(name) ? whole : `\\${whole}`,
  );
}

/** A variable that is not in quotes gives a number or a switch where its text is one. */
function typed(expand: (text: string) => string): Expander {
  return (text, isPlain) => {
    const expanded = text.includes('${') ? expand(text) : text;
    const isTyped = isPlain && expanded !== text && /^(true|false|-?(0|[1-9]\d{0,14})(\.\d+)?)$/.test(expanded);
    return isTyped ? JSON.parse(expanded) : expanded;
  };
}
