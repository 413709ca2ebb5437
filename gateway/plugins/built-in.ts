import type { Plugin } from './api.ts';
import { attachConsumerLabel } from './authentication/attach-consumer-label.ts';
import { basicAuth } from './authentication/basic-auth.ts';
import { forwardAuth } from './authentication/forward-auth.ts';
import { hmacAuth } from './authentication/hmac-auth/index.ts';
import { jweDecrypt } from './authentication/jwe-decrypt.ts';
import { jwtAuth } from './authentication/jwt-auth/index.ts';
import { keyAuth } from './authentication/key-auth.ts';
import { multiAuth } from './authentication/multi-auth.ts';
import { opa } from './authentication/opa/index.ts';
import { openidConnect } from './authentication/openid-connect/index.ts';
import { datadog } from './observability/datadog.ts';
import { fileLogger } from './observability/file-logger.ts';
import { httpLogger } from './observability/http-logger.ts';
import { lokiLogger } from './observability/loki-logger.ts';
import { nodeStatus } from './observability/node-status.ts';
import { opentelemetry } from './observability/opentelemetry/index.ts';
import { prometheus } from './observability/prometheus/index.ts';
import { serverInfo } from './observability/server-info.ts';
import { syslog } from './observability/syslog.ts';
import { tcpLogger } from './observability/tcp-logger.ts';
import { udpLogger } from './observability/udp-logger.ts';
import { zipkin } from './observability/zipkin/index.ts';
import { acl } from './security/acl/index.ts';
import { consumerRestriction } from './security/consumer-restriction.ts';
import { cors } from './security/cors/index.ts';
import { csrf } from './security/csrf.ts';
import { dataMask } from './security/data-mask/index.ts';
import { ipRestriction } from './security/ip-restriction.ts';
import { publicApi } from './security/public-api.ts';
import { refererRestriction } from './security/referer-restriction.ts';
import { uaRestriction } from './security/ua-restriction.ts';
import { uriBlocker } from './security/uri-blocker.ts';
import { awsLambda } from './serverless/aws-lambda/index.ts';
import { azureFunctions } from './serverless/azure-functions.ts';
import { serverlessPostFunction, serverlessPreFunction } from './serverless/functions.ts';
import { pipelineRequest } from './serverless/pipeline-request.ts';
import { apiBreaker } from './traffic/api-breaker.ts';
import { batchRequests } from './traffic/batch-requests/index.ts';
import { clientControl } from './traffic/client-control.ts';
import { limitConn } from './traffic/limit-conn.ts';
import { limitCount } from './traffic/limit-count/index.ts';
import { limitReq } from './traffic/limit-req.ts';
import { oasValidator } from './traffic/oas-validator/index.ts';
import { proxyBuffering } from './traffic/proxy-buffering.ts';
import { proxyCache } from './traffic/proxy-cache/index.ts';
import { proxyControl } from './traffic/proxy-control.ts';
import { proxyMirror } from './traffic/proxy-mirror.ts';
import { requestValidation } from './traffic/request-validation.ts';
import { trafficLabel } from './traffic/traffic-label.ts';
import { trafficSplit } from './traffic/traffic-split.ts';
import { workflow } from './traffic/workflow.ts';
import { brotli } from './transform/compression/brotli.ts';
import { gzip } from './transform/compression/gzip.ts';
import { echo } from './transform/echo.ts';
import { errorPage } from './transform/error-page.ts';
import { faultInjection } from './transform/fault-injection.ts';
import { grpcWeb } from './transform/grpc-web/index.ts';
import { mocking } from './transform/mocking/index.ts';
import { proxyRewrite } from './transform/proxy-rewrite/index.ts';
import { realIp } from './transform/real-ip.ts';
import { redirect } from './transform/redirect.ts';
import { requestId } from './transform/request-id/index.ts';
import { responseRewrite } from './transform/response-rewrite/index.ts';

export { builtInStreamPlugins } from './stream/built-in.ts';

export const builtInPlugins: readonly Plugin[] = [
  acl,
  apiBreaker,
  attachConsumerLabel,
  awsLambda,
  azureFunctions,
  basicAuth,
  batchRequests,
  brotli,
  clientControl,
  consumerRestriction,
  cors,
  csrf,
  datadog,
  dataMask,
  echo,
  errorPage,
  faultInjection,
  fileLogger,
  forwardAuth,
  grpcWeb,
  gzip,
  hmacAuth,
  httpLogger,
  ipRestriction,
  jweDecrypt,
  jwtAuth,
  keyAuth,
  limitConn,
  limitCount,
  limitReq,
  lokiLogger,
  mocking,
  multiAuth,
  nodeStatus,
  oasValidator,
  opa,
  openidConnect,
  opentelemetry,
  pipelineRequest,
  prometheus,
  proxyBuffering,
  proxyCache,
  proxyControl,
  proxyMirror,
  proxyRewrite,
  publicApi,
  realIp,
  redirect,
  refererRestriction,
  requestId,
  requestValidation,
  responseRewrite,
  serverInfo,
  serverlessPostFunction,
  serverlessPreFunction,
  syslog,
  tcpLogger,
  trafficLabel,
  trafficSplit,
  uaRestriction,
  udpLogger,
  uriBlocker,
  workflow,
  zipkin,
];
