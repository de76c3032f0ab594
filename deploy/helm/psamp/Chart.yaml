apiVersion: v2
name: psamp
description: Samples packets on every node, and exports them as IPFIX or sFlow
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.25.0-0"
