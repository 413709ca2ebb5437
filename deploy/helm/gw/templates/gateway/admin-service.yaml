apiVersion: v1
kind: Service
metadata:
  {{- include "gw.metadata" (list . "gateway" "admin") | nindent 2 }}
  {{- with .Values.admin.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.admin.type }}
  selector:
    {{- include "gw.selectorLabels" (list . "gateway") | nindent 4 }}
  ports:
    - name: admin
      protocol: TCP
      port: {{ int .Values.admin.servicePort }}
      targetPort: admin
