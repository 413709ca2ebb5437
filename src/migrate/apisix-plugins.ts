// The plugins that come with APISIX 3.18.

const names = (text: string): string[] => text.trim().split(/\s+/);

/** These run only if `plugins` in config.yaml lists them. */
export const OFF_BY_DEFAULT: ReadonlySet<string> = new Set(
  names(`
  batch-requests brotli dubbo-proxy error-log-logger error-page exit-transformer gm log-rotate node-status
  ocsp-stapling opentelemetry server-info skywalking`),
);

export const APISIX_PLUGINS: ReadonlySet<string> = new Set([
  ...OFF_BY_DEFAULT,
  ...names(`
  acl ai ai-aliyun-content-moderation ai-aws-content-moderation ai-cache ai-lakera-guard ai-prompt-decorator
  ai-prompt-guard ai-prompt-template ai-proxy ai-proxy-multi ai-rag ai-rate-limiting ai-request-rewrite
  api-breaker attach-consumer-label authz-casbin authz-casdoor authz-keycloak aws-lambda azure-functions
  basic-auth body-transformer cas-auth chaitin-waf clickhouse-logger client-control consumer-restriction cors csrf
  data-mask datadog degraphql dingtalk-auth echo elasticsearch-logger example-plugin ext-plugin-post-req
  ext-plugin-post-resp ext-plugin-pre-req fault-injection feishu-auth file-logger forward-auth
  google-cloud-logging graphql-limit-count graphql-proxy-cache grpc-transcode grpc-web gzip hmac-auth http-dubbo
  http-logger inspect ip-restriction jwe-decrypt jwt-auth kafka-logger kafka-proxy key-auth lago ldap-auth
  ldap-auth-advanced limit-conn limit-count limit-req loggly loki-logger mcp-bridge mocking mqtt-proxy multi-auth
  oas-validator opa openfunction openid-connect openwhisk prometheus proxy-buffering proxy-cache proxy-control
  proxy-mirror proxy-rewrite public-api real-ip redirect referer-restriction request-id request-validation
  response-rewrite rocketmq-logger saml-auth serverless-post-function serverless-pre-function skywalking-logger
  sls-logger splunk-hec-logging syslog tcp-logger tencent-cloud-cls traffic-label traffic-split ua-restriction
  udp-logger uri-blocker wolf-rbac workflow zipkin`),
]);

/** The same for `stream_plugins`. */
export const OFF_BY_DEFAULT_ON_STREAMS: ReadonlySet<string> = new Set(['prometheus']);
