{{- if not .Values.admin.credentials.secretName }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "gw.metadata" (list . "gateway" "admin") | nindent 2 }}
type: Opaque
data:
  {{- include "gw.adminSecretData" . | nindent 2 }}
{{- end }}
