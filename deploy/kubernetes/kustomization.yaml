apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: psamp

images:
  - name: psamp
    newName: psamp  # where your nodes can pull it from
    newTag: 0.2.0

resources:
  - account.yaml
  - daemonset.yaml

configMapGenerator:
  - name: psamp
    files: [psamp.yaml]
    options:
      disableNameSuffixHash: true  # A new name would restart the pods.
