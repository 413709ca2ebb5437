{{- $etcd := .Values.etcd -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "gw.metadata" (list . "gateway" "gateway") | nindent 2 }}
spec:
  replicas: {{ int .Values.replicaCount }}
  strategy:
    {{- if $etcd.host }}
    type: RollingUpdate
    rollingUpdate: { maxUnavailable: 0, maxSurge: 25% }
    {{- else }}
    # Only one gateway at a time can hold the data folder.
    type: Recreate
    {{- end }}
  selector:
    matchLabels:
      {{- include "gw.selectorLabels" (list . "gateway") | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "gw.podLabels" (list . .Values "gateway") | nindent 8 }}
      annotations:
        {{- $checksums := dict "checksum/config" (include "gw.config" . | sha256sum) "checksum/keys" (include "gw.keysChecksum" .) }}
        {{- merge $checksums .Values.podAnnotations | toYaml | nindent 8 }}
    spec:
      serviceAccountName: {{ include "gw.name" (list . "gateway") | quote }}
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: {{ add .Values.shutdownDelaySeconds 20 }}
      {{- include "gw.podSettings" (list . .Values) | nindent 6 }}
      containers:
        - name: gateway
          {{- include "gw.containerSettings" (list . .Values) | nindent 10 }}
          args:
            {{- concat (list "serve" "--config=/etc/gw/config/config.yaml") .Values.extraArgs | toYaml | nindent 12 }}
          env:
            - name: GW_HOME
              value: /data
            {{- include "gw.adminKeyVariable" . | nindent 12 }}
            {{- with include "gw.viewerEntry" . }}
            {{- include "gw.secretVariable" (list "GW_VIEWER_KEY" (include "gw.adminSecretName" $) .) | nindent 12 }}
            {{- end }}
            {{- if $etcd.auth.user }}
            {{- include "gw.secretVariable" (list "GW_ETCD_PASSWORD" $etcd.auth.secretName $etcd.auth.secretPasswordKey) | nindent 12 }}
            {{- end }}
            {{- with .Values.extraEnvVars }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            {{- include "gw.containerPorts" . | nindent 12 }}
          {{- range $probe, $path := dict "startupProbe" "/status/ready" "readinessProbe" "/status/ready" "livenessProbe" "/status" }}
          {{ $probe }}:
            {{- merge (dict "httpGet" (dict "path" $path "port" "status")) (index $.Values $probe) | toYaml | nindent 12 }}
          {{- end }}
          {{- with .Values.shutdownDelaySeconds }}
          lifecycle:
            preStop:
              exec:
                command: [sleep, {{ int . | quote }}]
          {{- end }}
          volumeMounts:
            - { name: config, mountPath: /etc/gw/config, readOnly: true }
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
            {{- if $etcd.tls.caSecretName }}
            - { name: etcd-ca, mountPath: /etc/gw/etcd-ca, readOnly: true }
            {{- end }}
            {{- if $etcd.tls.certSecretName }}
            - { name: etcd-client, mountPath: /etc/gw/etcd-client, readOnly: true }
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap:
            name: {{ include "gw.name" (list . "config") | quote }}
        - name: data
          {{- if and .Values.persistence.enabled (not $etcd.host) }}
          persistentVolumeClaim:
            claimName: {{ .Values.persistence.existingClaim | default (include "gw.name" (list . "data")) | quote }}
          {{- else }}
          emptyDir: {}
          {{- end }}
        - name: tmp
          emptyDir: {}
        {{- with $etcd.tls.caSecretName }}
        - name: etcd-ca
          secret:
            secretName: {{ quote . }}
            # An authority's Secret may also hold its key.
            items: [{ key: ca.crt, path: ca.crt }]
        {{- end }}
        {{- with $etcd.tls.certSecretName }}
        - name: etcd-client
          secret:
            secretName: {{ quote . }}
            items: [{ key: tls.crt, path: tls.crt }, { key: tls.key, path: tls.key }]
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
