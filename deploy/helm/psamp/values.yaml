# Where the reports go, as a URL like udp://collector:4739 or a list of them.
# It is required unless collector.enabled is set.
export: ""

# If this is empty, psamp selects with "random 1/1000 budget=2000".
# With only the built-in collector it selects with "random 1/1 budget=500", so that a quiet cluster shows too.
select: ""

# Further keys of psamp's configuration file, apart from name and pin-dir.
# A change reaches running pods without a restart.
config:
  reconnect: 5s
  direction: in
  interfaces: [eth*, en*, "type:pod", veth*, cali*, lxc*, azv*, gke*]
  exclude: ["*.*"]

image:
  repository: psamp  # where your nodes can pull it from
  tag: ""  # The default is the chart's appVersion.
imagePullSecrets: []

priorityClassName: system-node-critical
seccompProfile: RuntimeDefault  # Use Unconfined if your runtime's profile allows bpf() only with SYS_ADMIN.
nodeSelector:
  kubernetes.io/os: linux
tolerations:
  - operator: Exists
resources:
  requests: {cpu: 20m, memory: 48Mi}
  limits: {cpu: "1", memory: 256Mi}

# A Deployment that receives the reports, so that "psamp top" in its pod shows the whole cluster.
collector:
  enabled: false
  resources:
    requests: {cpu: 50m, memory: 64Mi}
    limits: {memory: 512Mi}

# These two need the Prometheus Operator.
podMonitor:
  enabled: false
  labels: {}
prometheusRule:
  enabled: false
  labels: {}
