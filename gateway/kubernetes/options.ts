export interface TranslatorOptions {
  /** Marks the rules, and goes into their ids. */
  readonly owner: string;
  readonly ingressClasses: readonly string[];
  /** Whether an Ingress that names no class is served even if none of the classes is the default. */
  readonly takesClassless: boolean;
}

export const DEFAULT_OPTIONS: TranslatorOptions = {
  owner: 'default',
  ingressClasses: ['apisix', 'gw'],
  takesClassless: false,
};
