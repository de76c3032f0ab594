{{- $exports := include "psamp.exports" . | fromJsonArray }}
{{- if not (or $exports .Values.collector.enabled) }}
{{- fail "name a collector with --set export=udp://HOST, or run the built-in one with --set collector.enabled=true" }}
{{- end }}
{{- $select := .Values.select | default (empty $exports | ternary "random 1/1 budget=500" "random 1/1000 budget=2000") }}
{{- $config := merge (dict "select" $select) (deepCopy .Values.config) }}
{{- if not .Values.collector.enabled }}
{{- $_ := set $config "export" .Values.export }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata: {name: psamp, namespace: {{ include "psamp.namespace" . | quote }}}
data:
  psamp.yaml: |
    {{- toYaml $config | nindent 4 }}
