# Set the collector. A change of this file reaches running pods without a restart.
export: udp://collector.example:4739
reconnect: 5s  # The default of a minute is longer than reports wait in the queue.
select: random 1/1000 budget=2000  # In a flood it samples less often, and totals stay right.

# A packet is counted once on a node, where it comes in: from the wire, or from a pod.
# Bridges, bonds, VLAN devices and tunnels are left out, as they would see it again.
direction: in
interfaces:
  - eth*      # uplinks
  - en*       # uplinks, and the pods of the Amazon VPC CNI
  - type:pod  # any veth or netkit device that leads into another network namespace
  - veth*     # flannel, kindnet, kube-router and others on the bridge or ptp plugin
  - cali*     # Calico
  - lxc*      # Cilium
  - azv*      # Azure CNI
  - gke*      # GKE
exclude: ['*.*']
