{{/* The default namespace must not be made privileged, so a release there gets one of its own. */}}
{{- define "psamp.namespace" -}}
{{ eq .Release.Namespace "default" | ternary "psamp" .Release.Namespace }}
{{- end }}

{{/* The collectors that the user has named, as a JSON list. */}}
{{- define "psamp.exports" -}}
{{ kindIs "slice" .Values.export | ternary .Values.export (list .Values.export) | compact | toJson }}
{{- end }}

{{- define "psamp.image" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
{{- with .Values.image.pullPolicy }}
imagePullPolicy: {{ . }}
{{- end }}
{{- end }}

{{- define "psamp.privileges" -}}
runAsUser: 0
privileged: false
allowPrivilegeEscalation: false
readOnlyRootFilesystem: true
seccompProfile: {type: {{ .Values.seccompProfile }}}
capabilities:
  drop: [ALL]
  add: [BPF, NET_ADMIN, PERFMON{{ if .Values.config.promiscuous }}, NET_RAW{{ end }}]
{{- end }}

{{/* A service account that may list and watch .resources in the whole cluster. */}}
{{- define "psamp.account" -}}
apiVersion: v1
kind: ServiceAccount
metadata: {name: {{ .name }}, namespace: {{ .namespace | quote }}}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: {{ .name }}}
rules:
  - {apiGroups: [""], resources: {{ toJson .resources }}, verbs: [list, watch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: {{ .name }}}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ .name }}}
subjects:
  - {kind: ServiceAccount, name: {{ .name }}, namespace: {{ .namespace | quote }}}
{{- end }}
