apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "gw.metadata" (list . "gateway" "config") | nindent 2 }}
data:
  config.yaml: |
    {{- include "gw.config" . | nindent 4 }}
