{{/* The ports of the gateway's Service, as a list of {name, protocol, containerPort, servicePort, nodePort, tls}. */}}
{{- define "gw.trafficPorts" -}}
{{- $gateway := .Values.gateway -}}
{{- $ports := list (merge (dict "name" "http" "protocol" "TCP") $gateway.http) -}}
{{- if $gateway.tls.enabled -}}
{{- $ports = append $ports (merge (dict "name" "https" "protocol" "TCP") $gateway.tls) -}}
{{- end -}}
{{- range $protocol := list "tcp" "udp" -}}
{{- range index $gateway.stream $protocol -}}
{{- $given := kindIs "map" . | ternary . (dict "containerPort" .) -}}
{{- $port := dict "name" (printf "%s-%d" $protocol (int $given.containerPort)) "protocol" (upper $protocol) "isStream" true -}}
{{- $ports = append $ports (merge $port $given (dict "servicePort" $given.containerPort)) -}}
{{- end -}}
{{- end -}}
{{- toYaml $ports -}}
{{- end }}

{{/* The ports of the gateway's pod, as a list of {name, protocol, containerPort}. */}}
{{- define "gw.containerPorts" -}}
{{- $ports := list -}}
{{- range include "gw.trafficPorts" . | fromYamlArray -}}
{{- $ports = append $ports (pick . "name" "protocol" "containerPort") -}}
{{- end -}}
{{- range compact (list "admin" "status" (.Values.metrics.enabled | ternary "metrics" "")) -}}
{{- $ports = append $ports (dict "name" . "protocol" "TCP" "containerPort" (index $.Values .).containerPort) -}}
{{- end -}}
{{- toYaml $ports -}}
{{- end }}
