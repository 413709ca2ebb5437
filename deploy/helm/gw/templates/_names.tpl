{{/* Short enough for the longest suffix, -controller, to fit in 63 characters. */}}
{{- define "gw.fullname" -}}
{{- $name := .Values.nameOverride | default .Chart.Name -}}
{{- $joined := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) -}}
{{- .Values.fullnameOverride | default $joined | trunc 52 | trimSuffix "-" -}}
{{- end }}

{{/* Takes (list ROOT SUFFIX). */}}
{{- define "gw.name" -}}
{{- include "gw.fullname" (first .) }}-{{ last . -}}
{{- end }}

{{/* This and the next take (list ROOT COMPONENT). */}}
{{- define "gw.selectorLabels" -}}
{{- $root := first . -}}
app.kubernetes.io/name: {{ $root.Values.nameOverride | default $root.Chart.Name | quote }}
app.kubernetes.io/instance: {{ $root.Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "gw.labels" -}}
{{- $root := first . -}}
{{ include "gw.selectorLabels" . }}
app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $root.Release.Service | quote }}
helm.sh/chart: {{ printf "%s-%s" $root.Chart.Name $root.Chart.Version | replace "+" "_" | trunc 63 | quote }}
{{- end }}

{{/* Takes (list ROOT COMPONENT SUFFIX). */}}
{{- define "gw.metadata" -}}
{{- $root := first . -}}
name: {{ include "gw.name" (list $root (last .)) | quote }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- include "gw.labels" (initial .) | nindent 2 }}
{{- end }}
