{{/* config.yaml: the chart's settings over the user's `config`, over the chart's defaults. */}}
{{- define "gw.config" -}}
{{- $defaults := include "gw.defaultSettings" . | fromYaml -}}
{{- mustMergeOverwrite $defaults (deepCopy .Values.config) (include "gw.fixedSettings" . | fromYaml) | toYaml -}}
{{- end }}

{{- define "gw.defaultSettings" -}}
plugin_attr:
  redirect:
    # Clients are sent to the Service's port, not the container's.
    https_port: {{ int .Values.gateway.tls.servicePort }}
{{- if .Values.accessLog }}
nginx_config:
  http:
    access_log: /dev/stdout
{{- end }}
{{- end }}

{{- define "gw.fixedSettings" -}}
{{- $streams := dict "TCP" list "UDP" list -}}
{{- range include "gw.trafficPorts" . | fromYamlArray -}}
{{- if .isStream -}}
{{- $entry := empty .tls | ternary .containerPort (dict "addr" .containerPort "tls" true) -}}
{{- $_ := set $streams .protocol (append (get $streams .protocol) $entry) -}}
{{- end -}}
{{- end -}}
apisix:
  node_listen: {{ int .Values.gateway.http.containerPort }}
  ssl:
    enable: {{ .Values.gateway.tls.enabled }}
    listen: {{ int .Values.gateway.tls.containerPort }}
    {{- if .Values.etcd.tls.caSecretName }}
    {{- $trusted := dig "apisix" "ssl" "ssl_trusted_certificate" "system" .Values.config }}
    ssl_trusted_certificate: {{ printf "%s,../etcd-ca/ca.crt" $trusted | quote }}
    {{- end }}
  {{- if or $streams.TCP $streams.UDP }}
  stream_proxy:
    tcp: {{ toJson $streams.TCP }}
    udp: {{ toJson $streams.UDP }}
  {{- end }}
  status:
    ip: {{ quote .Values.listenAddress }}
    port: {{ int .Values.status.containerPort }}
deployment:
  admin:
    admin_listen:
      ip: {{ quote .Values.listenAddress }}
      port: {{ int .Values.admin.containerPort }}
    allow_admin: {{ toJson .Values.admin.allow.ipList }}
    enable_admin_cors: {{ .Values.admin.cors }}
    admin_key:
      - { name: admin, role: admin, key: {{ quote "${{GW_ADMIN_KEY}}" }} }
      {{- if include "gw.viewerEntry" . }}
      - { name: viewer, role: viewer, key: {{ quote "${{GW_VIEWER_KEY}}" }} }
      {{- end }}
  {{- if .Values.etcd.host }}
  {{- with .Values.etcd }}
  etcd:
    host: {{ toJson .host }}
    prefix: {{ toJson .prefix }}
    {{- with .auth.user }}
    user: {{ toJson . }}
    password: {{ quote "${{GW_ETCD_PASSWORD}}" }}
    {{- end }}
    {{- if or .tls.certSecretName .tls.sni }}
    tls:
      {{- if .tls.certSecretName }}
      cert: ../etcd-client/tls.crt
      key: ../etcd-client/tls.key
      {{- end }}
      {{- with .tls.sni }}
      sni: {{ toJson . }}
      {{- end }}
    {{- end }}
  {{- end }}
  {{- end }}
nginx_config:
  worker_processes: {{ int .Values.workers }}
  error_log_level: {{ .Values.logLevel }}
{{- with .Values.plugins }}
plugins: {{ toJson . }}
{{- end }}
plugin_attr:
  prometheus:
    enable_export_server: {{ .Values.metrics.enabled }}
    export_addr:
      ip: {{ quote .Values.listenAddress }}
      port: {{ int .Values.metrics.containerPort }}
{{- end }}
