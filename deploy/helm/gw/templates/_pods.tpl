{{/* What the gateway's pods and the controller's have in common. Each takes (list ROOT VALUES), with that pod's values. */}}

{{- define "gw.podSettings" -}}
{{- $root := first . -}}
# Otherwise each Service in the namespace would add variables, such as GW_ADMIN_PORT.
enableServiceLinks: false
securityContext:
  {{- toYaml $root.Values.podSecurityContext | nindent 2 }}
{{- $settings := pick (last .) "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" "priorityClassName" }}
{{- range $field, $value := set $settings "imagePullSecrets" $root.Values.imagePullSecrets }}
{{- if $value }}
{{ dict $field $value | toYaml }}
{{- end }}
{{- end }}
{{- end }}

{{- define "gw.containerSettings" -}}
{{- $root := first . -}}
{{- with $root.Values.image -}}
{{- $version := empty .digest | ternary (printf ":%s" (.tag | default $root.Chart.AppVersion)) (printf "@%s" .digest) -}}
image: {{ print .repository $version | quote }}
imagePullPolicy: {{ .pullPolicy }}
{{- end }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  {{- toYaml $root.Values.securityContext | nindent 2 }}
resources:
  {{- toYaml (last .).resources | nindent 2 }}
{{- end }}

{{/* Takes (list ROOT VALUES COMPONENT). The chart's labels win, as selectors rely on them. */}}
{{- define "gw.podLabels" -}}
{{- merge (include "gw.labels" (list (first .) (last .)) | fromYaml) ((index . 1).podLabels | default dict) | toYaml -}}
{{- end }}
