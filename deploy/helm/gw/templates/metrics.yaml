{{- if .Values.metrics.enabled }}
{{- $path := dig "plugin_attr" "prometheus" "export_uri" "/apisix/prometheus/metrics" .Values.config }}
{{- $sources := list (dict "component" "gateway" "suffix" "metrics" "port" .Values.metrics.containerPort "target" "metrics" "path" $path) }}
{{- if .Values.controller.enabled }}
{{- $sources = append $sources (dict "component" "controller" "suffix" "controller" "port" .Values.controller.containerPort "target" "status" "path" "/metrics") }}
{{- end }}
{{- range $sources }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "gw.metadata" (list $ .component .suffix) | nindent 2 }}
spec:
  # Each pod has counts of its own, so there is nothing to balance.
  clusterIP: None
  selector:
    {{- include "gw.selectorLabels" (list $ .component) | nindent 4 }}
  ports:
    - { name: metrics, protocol: TCP, port: {{ int .port }}, targetPort: {{ .target }} }
{{- if $.Values.metrics.serviceMonitor.enabled }}
{{- $metadata := include "gw.metadata" (list $ .component .suffix) | fromYaml }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- merge $metadata (dict "labels" $.Values.metrics.serviceMonitor.labels) | toYaml | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "gw.selectorLabels" (list $ .component) | nindent 6 }}
  endpoints:
    - port: metrics
      path: {{ toJson .path }}
      interval: {{ quote $.Values.metrics.serviceMonitor.interval }}
{{- end }}
{{- end }}
{{- else if .Values.metrics.serviceMonitor.enabled }}
{{- fail "metrics.serviceMonitor is enabled, but there would be nothing to scrape. Set metrics.enabled to true." }}
{{- end }}
