{{- $policy := .Values.networkPolicy }}
{{- $proxies := dict "podSelector" (dict "matchLabels" (include "ral.selector" (list . "proxy") | fromYaml)) }}
{{- $sql := list (dict "port" "postgresql" "protocol" "TCP") (dict "port" "mysql" "protocol" "TCP") }}
{{- range $component := list "operator" "proxy" "worker" }}
{{- if and $policy.enabled (dig "enabled" true (index $.Values $component)) }}
{{- $ingress := list }}
{{- $egress := $policy.egress | default list }}
{{- /* A rule with no peers would admit everyone. */}}
{{- if $policy.monitoring }}
{{- $ingress = append $ingress (dict "from" $policy.monitoring "ports" (list (dict "port" "http" "protocol" "TCP"))) }}
{{- end }}
{{- if eq $component "proxy" }}
{{- $ingress = append $ingress (dict "from" (append ($policy.clients | default list) $proxies) "ports" $sql) }}
{{- $egress = append $egress (dict "to" (list $proxies) "ports" $sql) }}
{{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "ral.metadata" (list $ $component) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "ral.selector" (list $ $component) | nindent 6 }}
  {{- with $ingress }}
  ingress:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- if $policy.egress }}
  egress:
    {{- toYaml $egress | nindent 4 }}
  policyTypes: [Ingress, Egress]
  {{- else }}
  policyTypes: [Ingress]
  {{- end }}
{{- end }}
{{- end }}
