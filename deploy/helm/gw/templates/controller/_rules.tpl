{{/* The controller's rights. The kinds are those of gateway/kubernetes/objects.ts. */}}

{{- define "gw.clusterWideRules" -}}
- apiGroups: [apisix.apache.org]
  resources: [apisixclusterconfigs]
  verbs: [list, watch]
- apiGroups: [apisix.apache.org]
  resources: [apisixclusterconfigs/status]
  verbs: [patch]
- apiGroups: [networking.k8s.io]
  resources: [ingressclasses]
  verbs: [list, watch]
{{- end }}

{{- define "gw.watchedNamespaceRules" -}}
{{- $kinds := list "apisixroutes" "apisixservices" "apisixupstreams" "apisixtlses" "apisixssls" "apisixconsumers" "apisixpluginconfigs" "apisixglobalrules" -}}
- apiGroups: [apisix.apache.org]
  resources:
    {{- toYaml $kinds | nindent 4 }}
  verbs: [list, watch]
- apiGroups: [apisix.apache.org]
  resources:
    {{- range $kinds }}
    - {{ . }}/status
    {{- end }}
  verbs: [patch]
- apiGroups: [networking.k8s.io]
  resources: [ingresses]
  verbs: [list, watch]
- apiGroups: [networking.k8s.io]
  resources: [ingresses/status]
  verbs: [patch]
- apiGroups: [discovery.k8s.io]
  resources: [endpointslices]
  verbs: [list, watch]
- apiGroups: [""]
  resources: [services, endpoints, pods, secrets]
  verbs: [list, watch]
- apiGroups: [""]
  resources: [events]
  verbs: [create]
{{- end }}

{{- define "gw.ownNamespaceRules" -}}
# For the events of cluster-wide objects.
- apiGroups: [""]
  resources: [events]
  verbs: [create]
{{- if .Values.controller.leaderElection }}
# RBAC cannot limit a create by name.
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "gw.name" (list . "controller") | quote }}]
  verbs: [get, update]
{{- end }}
{{- if .Values.controller.publishService }}
- apiGroups: [""]
  resources: [services]
  resourceNames: [{{ include "gw.name" (list . "gateway") | quote }}]
  verbs: [get]
{{- end }}
{{- end }}
