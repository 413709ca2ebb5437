const VARIABLE = /\$\{\{\s*(\w+)\s*(?::=(.*?))?\}\}/g;

/** Fills in APISIX's `${{NAME}}` and `${{NAME:=default}}`. Throws for one that is not set. */
export function expandVariables(text: string, environment: NodeJS.ProcessEnv): string {
  return text.replace(VARIABLE, (_, name: string, fallback?: string) => {
    const value = environment[name] ?? fallback?.trim();
    if (value !== undefined) return value;
    throw new Error(`the environment variable ${name} is not set. Set it, or write \${{${name}:=default}}.`);
  });
}

/** Those for which `expandVariables` throws. */
export function unsetVariablesIn(text: string, environment: NodeJS.ProcessEnv): string[] {
  return [...text.matchAll(VARIABLE)].flatMap(([, name = '', fallback]) =>
    (environment[name] ?? fallback) === undefined ? name : [],
  );
}
