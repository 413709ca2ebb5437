{{- if .Values.controller.enabled }}
{{- $controller := .Values.controller }}
{{- $name := include "gw.name" (list . "controller") }}
{{- $host := contains ":" .Values.listenAddress | ternary (printf "[%s]" .Values.listenAddress) .Values.listenAddress }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "gw.metadata" (list . "controller" "controller") | nindent 2 }}
spec:
  replicas: {{ int $controller.replicaCount }}
  strategy:
    {{- if $controller.leaderElection }}
    type: RollingUpdate
    rollingUpdate: { maxUnavailable: 1, maxSurge: 1 }
    {{- else }}
    # The old pod and the new would both write.
    type: Recreate
    {{- end }}
  selector:
    matchLabels:
      {{- include "gw.selectorLabels" (list . "controller") | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "gw.podLabels" (list . $controller "controller") | nindent 8 }}
      annotations:
        {{- merge (dict "checksum/keys" (include "gw.keysChecksum" .)) $controller.podAnnotations | toYaml | nindent 8 }}
    spec:
      serviceAccountName: {{ quote $name }}
      automountServiceAccountToken: true
      {{- include "gw.podSettings" (list . $controller) | nindent 6 }}
      containers:
        - name: controller
          {{- include "gw.containerSettings" (list . $controller) | nindent 10 }}
          args:
            - k8s
            - controller
            {{- range $controller.namespaces }}
            - {{ print "--namespace=" . | quote }}
            {{- end }}
            {{- range prepend $controller.ingressClass.aliases $controller.ingressClass.name | uniq }}
            - {{ print "--ingress-class=" . | quote }}
            {{- end }}
            {{- if $controller.ingressClass.isDefault }}
            - --without-class
            {{- end }}
            - {{ print "--owner=" $controller.owner | quote }}
            - {{ printf "--lease=%s/%s" .Release.Namespace $name | quote }}
            {{- if not $controller.leaderElection }}
            - --no-leader-election
            {{- end }}
            {{- with $controller.resyncSeconds }}
            - --resync={{ int . }}
            {{- end }}
            - {{ printf "--listen=%s:%d" $host (int $controller.containerPort) | quote }}
            {{- if $controller.publishService }}
            - {{ printf "--publish-service=%s/%s" .Release.Namespace (include "gw.name" (list . "gateway")) | quote }}
            {{- end }}
            - --log-level={{ $controller.logLevel }}
            {{- with $controller.extraArgs }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          env:
            - name: GW_ADMIN_URL
              value: {{ printf "http://%s.%s.svc:%d" (include "gw.name" (list . "admin")) .Release.Namespace (int .Values.admin.servicePort) | quote }}
            {{- include "gw.adminKeyVariable" . | nindent 12 }}
            {{- with $controller.extraEnvVars }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - { name: status, protocol: TCP, containerPort: {{ int $controller.containerPort }} }
          {{- range $probe, $path := dict "startupProbe" "/healthz" "readinessProbe" "/readyz" "livenessProbe" "/healthz" }}
          {{ $probe }}:
            {{- merge (dict "httpGet" (dict "path" $path "port" "status")) (index $.Values $probe) | toYaml | nindent 12 }}
          {{- end }}
{{- end }}
