// The kinds that say what the gateway should do, and which of their objects are this controller's.
import { valueAt } from '../../../src/json.ts';
import { type KubeKindName, type KubeObject, objectKey } from '../objects.ts';
import type { TranslatorOptions } from '../options.ts';
import { CLASS_ANNOTATION, PREFIX } from './annotation-reader.ts';
import { refuseAnnotations } from './annotations.ts';
import { translateRoute } from './apisix-route.ts';
import { translateService } from './apisix-service.ts';
import { translateUpstream } from './apisix-upstream.ts';
import { translateConsumer } from './consumer.ts';
import { translateIngress } from './ingress.ts';
import { translateClusterConfig, translateGlobalRule, translatePluginConfig } from './plugin-sets.ts';
import type { Scope } from './scope.ts';
import { translateTls } from './tls.ts';

const TRANSLATORS: Partial<Record<KubeKindName, (scope: Scope, object: KubeObject) => void>> = {
  ApisixRoute: translateRoute,
  Ingress: translateIngress,
  ApisixService: translateService,
  ApisixUpstream: translateUpstream,
  ApisixTls: translateTls,
  ApisixSSL: translateTls,
  ApisixConsumer: translateConsumer,
  ApisixPluginConfig: translatePluginConfig,
  ApisixGlobalRule: translateGlobalRule,
  ApisixClusterConfig: translateClusterConfig,
};

export const isSource = (kind: KubeKindName): boolean => kind in TRANSLATORS;

/** Routes ask whether these are sound, so they are translated first. */
export const isShared = (kind: KubeKindName): boolean => kind === 'ApisixService' || kind === 'ApisixPluginConfig';

export function classOf(object: KubeObject): string | undefined {
  const { annotations = {} } = object.metadata;
  const written =
    valueAt(object, ['spec', 'ingressClassName']) ||
    annotations[PREFIX + CLASS_ANNOTATION] ||
    annotations['kubernetes.io/ingress.class'];
  return written ? String(written) : undefined;
}

export function isOfAnotherClass(object: KubeObject, { ingressClasses }: TranslatorOptions): boolean {
  const name = isSource(object.kind) ? classOf(object) : undefined;
  return name !== undefined && !ingressClasses.includes(name);
}

/** Returns false, and translates nothing, for an Ingress that is left to another controller. */
export function translateSource(scope: Scope, object: KubeObject, options: TranslatorOptions): boolean {
  const { kind } = object;
  if (kind === 'Ingress' && classOf(object) === undefined && !takesClassless(scope, options)) return false;
  if (kind !== 'Ingress' && kind !== 'ApisixRoute') refuseAnnotations(scope, object);
  scope.attempt(['spec'], () => TRANSLATORS[kind]?.(scope, object));
  return true;
}

function takesClassless(scope: Scope, options: TranslatorOptions): boolean {
  const isDefault = (name: string): boolean => {
    const [ingressClass] = scope.search(objectKey('IngressClass', undefined, name));
    return String(ingressClass?.metadata.annotations?.['ingressclass.kubernetes.io/is-default-class']) === 'true';
  };
  return options.takesClassless || options.ingressClasses.some(isDefault);
}
