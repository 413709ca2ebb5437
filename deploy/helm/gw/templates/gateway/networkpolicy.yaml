{{- if .Values.admin.networkPolicy.enabled }}
{{- $peers := .Values.admin.networkPolicy.from }}
{{- if .Values.controller.enabled }}
{{- $labels := include "gw.selectorLabels" (list . "controller") | fromYaml }}
{{- $peers = prepend $peers (dict "podSelector" (dict "matchLabels" $labels)) }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "gw.metadata" (list . "gateway" "gateway") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "gw.selectorLabels" (list . "gateway") | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports:
        {{- range include "gw.containerPorts" . | fromYamlArray }}
        {{- if ne .name "admin" }}
        - { protocol: {{ .protocol }}, port: {{ int .containerPort }} }
        {{- end }}
        {{- end }}
    {{- /* A rule with no peers would admit everyone. */}}
    {{- with $peers }}
    - ports:
        - { protocol: TCP, port: {{ int $.Values.admin.containerPort }} }
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
{{- end }}
