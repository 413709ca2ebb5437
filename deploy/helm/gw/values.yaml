# For both the gateway and the controller. No image is published: docs/helm.md says how to build one.
image:
  repository: gw
  # Empty means the chart's appVersion.
  tag: ""
  # Such as sha256:…. It beats the tag.
  digest: ""
  pullPolicy: IfNotPresent
# Such as [{name: registry-login}].
imagePullSecrets: []

nameOverride: ""
fullnameOverride: ""

# Gateway pods. More than one needs etcd.host.
replicaCount: 1
# Processes that carry traffic in each pod. Request a core for each.
workers: 1
# info, warn or error.
logLevel: warn
# A line for each request, on stdout.
accessLog: false
# Where the Admin API, probes and metrics listen. Use "::" if pods have IPv6 addresses.
listenAddress: 0.0.0.0

# The Service that takes traffic.
gateway:
  # NodePort, LoadBalancer or ClusterIP.
  type: NodePort
  # Local keeps clients' addresses, which rules such as ip-restriction go by.
  externalTrafficPolicy: Cluster
  annotations: {}
  loadBalancerClass: ""
  loadBalancerSourceRanges: []
  # This and tls also take a nodePort.
  http:
    servicePort: 80
    containerPort: 9080
  tls:
    enabled: true
    servicePort: 443
    containerPort: 9443
  # Each is a port, or {containerPort, servicePort, nodePort}, and for TCP also {tls: true}.
  # A stream route names the container's port.
  stream:
    tcp: []
    udp: []

# The Admin API, which speaks plain HTTP, and its Service.
admin:
  type: ClusterIP
  annotations: {}
  servicePort: 9180
  containerPort: 9180
  cors: false
  # Left empty, a key is generated at install and kept over upgrades.
  credentials:
    # Keys of 16 characters or more. A viewer can only read.
    admin: ""
    viewer: ""
    # Or a Secret of your own, and its entries.
    secretName: ""
    secretAdminKey: admin
    secretViewerKey: ""
  allow:
    # Who may present a key. The controller's pod must be among them, and the chart cannot know the pods' range:
    # narrow this to it, plus 127.0.0.1 for `kubectl port-forward`.
    ipList:
      - 0.0.0.0/0
      - ::/0
  # Lets only the controller, and the NetworkPolicy peers in `from`, connect to the Admin API.
  networkPolicy:
    enabled: false
    from: []

# The plugins to offer. Empty means all.
plugins: []

# More of config.yaml, such as {apisix: {trusted_addresses: [10.0.0.0/8]}}. It goes in a ConfigMap, so write a
# secret as ${{NAME}} and set NAME in extraEnvVars.
config: {}

# The volume for the rules, history and usage. Not used with etcd.
persistence:
  # Without it, the rules go with the pod.
  enabled: true
  existingClaim: ""
  # Empty means the cluster's default.
  storageClass: ""
  size: 1Gi
  # Whether the claim outlives `helm uninstall`.
  keep: true

# An etcd that you run, to keep the rules in.
etcd:
  # Such as [https://etcd-0.etcd:2379, https://etcd-1.etcd:2379].
  host: []
  prefix: /apisix
  auth:
    user: ""
    # The Secret with the user's password, and its entry.
    secretName: ""
    secretPasswordKey: password
  tls:
    # A Secret with ca.crt. gw has one list of authorities, so it trusts this one for upstreams too.
    caSecretName: ""
    # A Secret with tls.crt and tls.key, for a client certificate.
    certSecretName: ""
    sni: ""

# Prometheus metrics, which ask for no key, on a Service of their own.
metrics:
  enabled: false
  containerPort: 9091
  # For the gateway and the controller. It needs the Prometheus Operator.
  serviceMonitor:
    enabled: false
    interval: 30s
    labels: {}

# The port that the probes ask. It is in no Service.
status:
  containerPort: 7085
startupProbe: { periodSeconds: 2, timeoutSeconds: 3, failureThreshold: 90 }
readinessProbe: { periodSeconds: 5, timeoutSeconds: 3, failureThreshold: 3 }
livenessProbe: { periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6 }

# How long a pod that is told to stop keeps taking connections, while load balancers drop it.
# Its grace period is 20 s more: 10 for requests in flight, 5 for loggers, and 5 to spare.
shutdownDelaySeconds: 5

# Made when there are several replicas.
podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# For both the gateway and the controller. These meet the `restricted` Pod Security level.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

# For the gateway's pods.
resources:
  requests: { cpu: 250m, memory: 256Mi }
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []
priorityClassName: ""
# More flags for `gw serve`, such as --plugin=/plugins/mine.js with a volume for it.
extraArgs: []
extraEnvVars: []
extraVolumes: []
extraVolumeMounts: []

# Turns Ingresses and APISIX's custom resources into the gateway's rules.
controller:
  enabled: true
  # One leads, and the others stand by.
  replicaCount: 1
  leaderElection: true
  # The namespaces to watch, which must exist. Empty means all, and so the right to read every Secret.
  namespaces: []
  ingressClass:
    name: gw
    create: true
    # Makes it the cluster's default, and serves Ingresses that name no class.
    isDefault: false
    # More classes to serve. Empty this while APISIX's own controller runs in the cluster.
    aliases: [apisix]
  # Marks its rules. Two controllers that write to one etcd prefix need two owners.
  owner: default
  # How often it repairs drift. Null means the controller's default.
  resyncSeconds: null
  # Whether Ingresses get the gateway Service's load-balancer addresses in their status.
  publishService: true
  # info, warn or error.
  logLevel: info
  # For its probes and metrics.
  containerPort: 9190
  resources:
    requests: { cpu: 100m, memory: 256Mi }
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
  priorityClassName: ""
  extraArgs: []
  extraEnvVars: []
