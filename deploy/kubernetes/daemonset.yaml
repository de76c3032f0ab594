apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: psamp
  labels: &labels
    app.kubernetes.io/name: psamp
spec:
  selector:
    matchLabels: *labels
  updateStrategy:
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: 10%
      maxSurge: 0  # Two on one node would count each packet twice.
  template:
    metadata:
      labels: *labels
      annotations:
        kubectl.kubernetes.io/default-container: psamp
        prometheus.io/scrape: "true"
        prometheus.io/port: "9739"
    spec:
      serviceAccountName: psamp
      priorityClassName: system-node-critical
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      terminationGracePeriodSeconds: 15
      nodeSelector:
        kubernetes.io/os: linux
      tolerations:
        - operator: Exists
      containers:
        - name: psamp
          image: psamp
          args:
            - run
            - --config=/etc/psamp/psamp.yaml
            - --kubernetes
            - --metrics=[$(NODE_IP)]:9739
          env:
            - &pins {name: PSAMP_PIN_DIR, value: /run/bpf/psamp}
            - &instance {name: PSAMP_NAME, value: kubernetes}
            - name: NODE_NAME
              valueFrom: {fieldRef: {fieldPath: spec.nodeName}}
            - name: NODE_IP
              valueFrom: {fieldRef: {fieldPath: status.hostIP}}
          ports:
            - {name: metrics, containerPort: 9739}
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 20
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 20m, memory: 48Mi}
            limits: {cpu: "1", memory: 256Mi}
          securityContext: &privileges
            runAsUser: 0  # Added capabilities take effect for root only.
            privileged: false
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            seccompProfile: {type: RuntimeDefault}
            capabilities:
              drop: [ALL]
              add: [BPF, NET_ADMIN, PERFMON]
          volumeMounts:
            - {name: configuration, mountPath: /etc/psamp, readOnly: true}
            - {name: secrets, mountPath: /etc/psamp-secrets, readOnly: true}
            # Not under /sys, where the runtimes' AppArmor profile forbids writing.
            - &bpffs {name: bpffs, mountPath: /run/bpf}
        # When the pod is deleted, this removes whatever a crash of the sampler has left on the node.
        - name: cleanup
          image: psamp
          args: [detach, --when-stopped]
          env: [*pins, *instance]
          resources:
            requests: {cpu: 1m, memory: 8Mi}
            limits: {cpu: "1", memory: 64Mi}
          securityContext: *privileges
          volumeMounts: [*bpffs]
      volumes:
        - name: configuration
          configMap: {name: psamp}
        - name: secrets
          secret: {secretName: psamp, optional: true, defaultMode: 256}
        - name: bpffs
          hostPath: {path: /sys/fs/bpf, type: Directory}
