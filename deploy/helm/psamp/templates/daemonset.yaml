{{- $namespace := include "psamp.namespace" . }}
{{- include "psamp.account" (dict "name" "psamp" "namespace" $namespace "resources" (list "pods")) }}
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: psamp
  namespace: {{ $namespace | quote }}
  labels: {app.kubernetes.io/name: psamp}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: psamp}
  updateStrategy: {type: RollingUpdate, rollingUpdate: {maxUnavailable: 10%, maxSurge: 0}}
  template:
    metadata:
      labels: {app.kubernetes.io/name: psamp}
      annotations:
        {{- if not .Values.podMonitor.enabled }}
        prometheus.io/port: "9739"
        prometheus.io/scrape: "true"
        {{- end }}
        kubectl.kubernetes.io/default-container: psamp
    spec:
      serviceAccountName: psamp
      priorityClassName: {{ quote .Values.priorityClassName }}
      {{- with .Values.imagePullSecrets }}
      imagePullSecrets: {{ toJson . }}
      {{- end }}
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      terminationGracePeriodSeconds: 15
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      containers:
        - name: psamp
          {{- include "psamp.image" . | nindent 10 }}
          args:
            - run
            - --config=/etc/psamp/psamp.yaml
            - --kubernetes
            - --metrics=[$(NODE_IP)]:9739
            {{- if .Values.collector.enabled }}
            {{- /* The kubelet provides the Service's URL, so this works without DNS. */}}
            - --export=$(PSAMP_COLLECTOR_PORT)
            {{- range include "psamp.exports" . | fromJsonArray }}
            - {{ printf "--export=%s" . | quote }}
            {{- end }}
            {{- end }}
          env:
            - {name: PSAMP_PIN_DIR, value: /run/bpf/psamp}
            - {name: PSAMP_NAME, value: kubernetes}
            - {name: NODE_NAME, valueFrom: {fieldRef: {fieldPath: spec.nodeName}}}
            - {name: NODE_IP, valueFrom: {fieldRef: {fieldPath: status.hostIP}}}
          ports: [{name: metrics, containerPort: 9739}]
          livenessProbe: {httpGet: {path: /healthz, port: metrics}, periodSeconds: 20, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: metrics}, periodSeconds: 5, timeoutSeconds: 5}
          resources: {{ toJson .Values.resources }}
          securityContext: {{- include "psamp.privileges" . | nindent 12 }}
          volumeMounts:
            - {name: configuration, mountPath: /etc/psamp, readOnly: true}
            - {name: secrets, mountPath: /etc/psamp-secrets, readOnly: true}
            - {name: bpffs, mountPath: /run/bpf}
        - name: cleanup
          {{- include "psamp.image" . | nindent 10 }}
          args: [detach, --when-stopped]
          env: [{name: PSAMP_PIN_DIR, value: /run/bpf/psamp}, {name: PSAMP_NAME, value: kubernetes}]
          resources: {requests: {cpu: 1m, memory: 8Mi}, limits: {cpu: "1", memory: 64Mi}}
          securityContext: {{- include "psamp.privileges" . | nindent 12 }}
          volumeMounts: [{name: bpffs, mountPath: /run/bpf}]
      volumes:
        - {name: configuration, configMap: {name: psamp}}
        - {name: secrets, secret: {secretName: psamp, optional: true, defaultMode: 256}}
        - {name: bpffs, hostPath: {path: /sys/fs/bpf, type: Directory}}
