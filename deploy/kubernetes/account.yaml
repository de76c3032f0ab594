apiVersion: v1
kind: Namespace
metadata:
  name: psamp
  labels:
    # The lower levels allow neither the host's network nor these capabilities.
    pod-security.kubernetes.io/enforce: privileged
    pod-security.kubernetes.io/audit: privileged
    pod-security.kubernetes.io/warn: privileged
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: psamp
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: psamp
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: psamp
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: psamp
subjects:
  - kind: ServiceAccount
    name: psamp
    namespace: psamp
