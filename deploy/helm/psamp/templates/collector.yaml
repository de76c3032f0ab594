{{- if .Values.collector.enabled }}
{{- $namespace := include "psamp.namespace" . }}
{{- include "psamp.account" (dict "name" "psamp-collector" "namespace" $namespace "resources" (list "pods" "services" "nodes")) }}
---
apiVersion: v1
kind: Service
metadata: {name: psamp-collector, namespace: {{ $namespace | quote }}}
spec:
  selector: {app.kubernetes.io/name: psamp-collector}
  ports: [{name: ipfix, port: 4739, protocol: TCP}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: psamp-collector, namespace: {{ $namespace | quote }}}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: psamp-collector}
  template:
    metadata:
      labels: {app.kubernetes.io/name: psamp-collector}
    spec:
      serviceAccountName: psamp-collector
      {{- with .Values.imagePullSecrets }}
      imagePullSecrets: {{ toJson . }}
      {{- end }}
      nodeSelector: {kubernetes.io/os: linux}
      containers:
        - name: collector
          {{- include "psamp.image" . | nindent 10 }}
          args: [top, "tcp://:4739", --kubernetes, --serve, --max-sessions=8192]
          ports: [{name: ipfix, containerPort: 4739}]
          resources: {{ toJson .Values.collector.resources }}
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            seccompProfile: {type: RuntimeDefault}
            capabilities: {drop: [ALL]}
{{- end }}
