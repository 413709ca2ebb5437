{{- /* Mistakes that values.schema.json cannot see, or cannot explain. This renders nothing. */ -}}

{{- if and (gt (int .Values.replicaCount) 1) (not .Values.etcd.host) }}
{{- fail "replicaCount is above 1, but without etcd each gateway would have rules of its own. Set etcd.host, or keep one replica and raise workers." }}
{{- end }}

{{- with .Values.etcd }}
{{- if ne (empty .auth.user) (empty .auth.secretName) }}
{{- fail "etcd.auth needs both user and secretName, the Secret with the password." }}
{{- end }}
{{- $usesTls := or .tls.caSecretName .tls.certSecretName .tls.sni }}
{{- if and (or $usesTls .auth.user) (not .host) }}
{{- fail "etcd.auth or etcd.tls is set, but etcd.host is empty. List etcd's members there." }}
{{- end }}
{{- range .host }}
{{- if contains "@" . }}
{{- fail "An address in etcd.host has a login, which would go in a ConfigMap. Use etcd.auth." }}
{{- end }}
{{- if and $usesTls (not (hasPrefix "https://" .)) }}
{{- fail (printf "etcd.tls is set, but %s would be reached in the clear. Write it with https://." .) }}
{{- end }}
{{- end }}
{{- end }}

{{- with .Values.admin.credentials }}
{{- if and .secretName (or .admin .viewer) }}
{{- fail "admin.credentials has both a key and a secretName. Keep one of them." }}
{{- end }}
{{- /* Not in the schema, whose message would repeat the key. */}}
{{- range $role, $key := pick . "admin" "viewer" }}
{{- if not (regexMatch "^([!-~]{16,})?$" $key) }}
{{- fail (printf "admin.credentials.%s needs 16 or more ASCII characters and no spaces. Try `openssl rand -hex 20`." $role) }}
{{- end }}
{{- end }}
{{- if and .viewer (eq .viewer .admin) }}
{{- fail "admin.credentials.viewer is the admin's key, so it could write. Give it another." }}
{{- end }}
{{- end }}

{{- if .Values.controller.enabled }}
{{- if and (gt (int .Values.controller.replicaCount) 1) (not .Values.controller.leaderElection) }}
{{- fail "controller.replicaCount is above 1, so all would write at once. Set controller.leaderElection to true." }}
{{- end }}
{{- $admitsPods := false }}
{{- range .Values.admin.allow.ipList }}
{{- $admitsPods = or $admitsPods (not (regexMatch `^(127\.|::1(/128)?$)` .)) }}
{{- end }}
{{- if not $admitsPods }}
{{- fail "admin.allow.ipList admits only loopback, which locks the controller out. Add the pods' range, or set controller.enabled to false." }}
{{- end }}
{{- end }}

{{- $ports := include "gw.trafficPorts" . | fromYamlArray }}
{{- $taken := dict }}
{{- range $ports }}
{{- $port := printf "%s port %d" .protocol (int .servicePort) }}
{{- if hasKey $taken $port }}
{{- fail (printf "The gateway's Service has %s twice, for %s and %s. Change one servicePort." $port (get $taken $port) .name) }}
{{- end }}
{{- $_ := set $taken $port .name }}
{{- end }}

{{- $control := dig "apisix" "control" "port" 9090 .Values.config }}
{{- $listeners := include "gw.containerPorts" . | fromYamlArray }}
{{- if dig "apisix" "enable_control" true .Values.config }}
{{- $listeners = append $listeners (dict "name" "config.apisix.control" "protocol" "TCP" "containerPort" $control) }}
{{- end }}
{{- $taken = dict }}
{{- range $listeners }}
{{- $port := printf "%s port %d" .protocol (int .containerPort) }}
{{- if hasKey $taken $port }}
{{- fail (printf "The gateway's pod has %s twice, for %s and %s. Change one containerPort." $port (get $taken $port) .name) }}
{{- end }}
{{- $_ := set $taken $port .name }}
{{- end }}

{{- /* Services, probes and Secrets must agree with these settings, so each has a value of its own. */ -}}
{{- range $path, $instead := dict
  "deployment" "admin and etcd"
  "etcd" "etcd"
  "plugins" "plugins"
  "apisix.admin_key" "admin.credentials"
  "apisix.allow_admin" "admin.allow.ipList"
  "apisix.enable_admin" "admin"
  "apisix.config_center" "etcd"
  "apisix.node_listen" "gateway.http"
  "apisix.ssl.enable" "gateway.tls"
  "apisix.ssl.listen" "gateway.tls"
  "apisix.proxy_mode" "gateway.stream"
  "apisix.stream_proxy" "gateway.stream"
  "apisix.status" "status"
  "nginx_config.worker_processes" "workers"
  "nginx_config.error_log_level" "logLevel"
  "plugin_attr.prometheus.enable_export_server" "metrics"
  "plugin_attr.prometheus.export_addr" "metrics" }}
{{- $found := $.Values.config }}
{{- range splitList "." $path }}
{{- if kindIs "map" $found }}{{ $found = index $found . }}{{ else }}{{ $found = index (dict) . }}{{ end }}
{{- end }}
{{- if not (kindIs "invalid" $found) }}
{{- fail (printf "config.%s is the chart's to set. Use the values under %s." $path $instead) }}
{{- end }}
{{- end }}
