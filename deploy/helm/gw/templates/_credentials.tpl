{{- define "gw.adminSecretName" -}}
{{- .Values.admin.credentials.secretName | default (include "gw.name" (list . "admin")) -}}
{{- end }}

{{/* The entries of the chart's own Secret. */}}
{{- define "gw.adminSecretData" -}}
{{- $credentials := .Values.admin.credentials -}}
{{- /* Remembered, so that the Secret and the pods' checksums see one random key. */ -}}
{{- if not (hasKey $credentials "fallback") -}}
{{- $installed := lookup "v1" "Secret" .Release.Namespace (include "gw.name" (list . "admin")) -}}
{{- $_ := set $credentials "fallback" (dig "data" "admin" "" $installed | b64dec | default (randAlphaNum 40)) -}}
{{- end -}}
admin: {{ $credentials.admin | default $credentials.fallback | b64enc | quote }}
{{- with $credentials.viewer }}
viewer: {{ b64enc . | quote }}
{{- end }}
{{- end }}

{{/* A pod reads its keys once, so new ones must replace it. */}}
{{- define "gw.keysChecksum" -}}
{{- .Values.admin.credentials.secretName | default (include "gw.adminSecretData" .) | sha256sum -}}
{{- end }}

{{/* The viewer's entry in the Secret, if there is one. */}}
{{- define "gw.viewerEntry" -}}
{{- with .Values.admin.credentials -}}
{{- if .secretName }}{{ .secretViewerKey }}{{ else if .viewer }}viewer{{ end -}}
{{- end -}}
{{- end }}

{{- define "gw.adminEntry" -}}
{{- with .Values.admin.credentials -}}
{{- if .secretName }}{{ .secretAdminKey }}{{ else }}admin{{ end -}}
{{- end -}}
{{- end }}

{{/* Takes (list VARIABLE SECRET ENTRY). */}}
{{- define "gw.secretVariable" -}}
- name: {{ first . }}
  valueFrom:
    secretKeyRef:
      name: {{ index . 1 | quote }}
      key: {{ last . | quote }}
{{- end }}

{{- define "gw.adminKeyVariable" -}}
{{- include "gw.secretVariable" (list "GW_ADMIN_KEY" (include "gw.adminSecretName" .) (include "gw.adminEntry" .)) -}}
{{- end }}
