{{- if and .Values.controller.enabled .Values.controller.ingressClass.create }}
apiVersion: networking.k8s.io/v1
kind: IngressClass
metadata:
  name: {{ quote .Values.controller.ingressClass.name }}
  labels:
    {{- include "gw.labels" (list . "controller") | nindent 4 }}
  {{- if .Values.controller.ingressClass.isDefault }}
  annotations:
    ingressclass.kubernetes.io/is-default-class: "true"
  {{- end }}
spec:
  # Not APISIX's own name, or its controller would take this class too.
  controller: apisix.apache.org/gw
{{- end }}
