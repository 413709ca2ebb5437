apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "gw.metadata" (list . "gateway" "gateway") | nindent 2 }}
automountServiceAccountToken: false
