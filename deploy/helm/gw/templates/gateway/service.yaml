{{- $gateway := .Values.gateway -}}
{{- $isExternal := ne $gateway.type "ClusterIP" -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "gw.metadata" (list . "gateway" "gateway") | nindent 2 }}
  {{- with $gateway.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $gateway.type }}
  {{- if $isExternal }}
  externalTrafficPolicy: {{ $gateway.externalTrafficPolicy }}
  {{- end }}
  {{- if eq $gateway.type "LoadBalancer" }}
  {{- with $gateway.loadBalancerClass }}
  loadBalancerClass: {{ quote . }}
  {{- end }}
  {{- with $gateway.loadBalancerSourceRanges }}
  loadBalancerSourceRanges: {{ toJson . }}
  {{- end }}
  {{- end }}
  selector:
    {{- include "gw.selectorLabels" (list . "gateway") | nindent 4 }}
  ports:
    {{- range include "gw.trafficPorts" . | fromYamlArray }}
    - name: {{ .name }}
      protocol: {{ .protocol }}
      port: {{ int .servicePort }}
      targetPort: {{ .name }}
      {{- if and $isExternal .nodePort }}
      nodePort: {{ int .nodePort }}
      {{- end }}
    {{- end }}
