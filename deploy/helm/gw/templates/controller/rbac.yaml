{{- if .Values.controller.enabled }}
{{- $account := include "gw.name" (list . "controller") }}
{{- /* Outside its namespace, a release's name alone could be another's too. */}}
{{- $qualified := printf "%s:%s" .Release.Namespace $account }}
{{- $watching := include "gw.watchedNamespaceRules" . }}
{{- $clusterRules := include "gw.clusterWideRules" . }}
{{- $roles := list (dict "kind" "Role" "name" $account "namespace" .Release.Namespace "rules" (include "gw.ownNamespaceRules" .)) }}
{{- range .Values.controller.namespaces }}
{{- $roles = append $roles (dict "kind" "Role" "name" $qualified "namespace" . "rules" $watching) }}
{{- else }}
{{- $clusterRules = print $clusterRules "\n" $watching }}
{{- end }}
{{- $roles = append $roles (dict "kind" "ClusterRole" "name" $qualified "rules" $clusterRules) }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "gw.metadata" (list . "controller" "controller") | nindent 2 }}
{{- range $roles }}
{{- $metadata := set (pick . "name" "namespace") "labels" (include "gw.labels" (list $ "controller") | fromYaml) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ .kind }}
metadata:
  {{- toYaml $metadata | nindent 2 }}
rules:
  {{- .rules | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ .kind }}Binding
metadata:
  {{- toYaml $metadata | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ .kind }}
  name: {{ quote .name }}
subjects:
  - kind: ServiceAccount
    name: {{ quote $account }}
    namespace: {{ quote $.Release.Namespace }}
{{- end }}
{{- end }}
