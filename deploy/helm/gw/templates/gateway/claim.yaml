{{- with .Values.persistence }}
{{- if and .enabled (not .existingClaim) (not $.Values.etcd.host) }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "gw.metadata" (list $ "gateway" "data") | nindent 2 }}
  {{- if .keep }}
  annotations:
    helm.sh/resource-policy: keep
  {{- end }}
spec:
  accessModes: [ReadWriteOnce]
  {{- with .storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ quote .size }}
{{- end }}
{{- end }}
