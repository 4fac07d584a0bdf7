{{- define "ral.clientService" }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "ral.metadata" (list .root "proxy" .name) | nindent 2 }}
  {{- with .service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .service.type | default "ClusterIP" }}
  {{- with .service.loadBalancerSourceRanges }}
  loadBalancerSourceRanges:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  selector:
    {{- include "ral.selector" (list .root "proxy") | nindent 4 }}
    {{- with .service.label }}
    label.ral-operator.io/{{ . }}: "true"
    {{- end }}
  ports:
    - { name: postgresql, port: {{ .service.port | default 5432 }}, targetPort: postgresql }
    - { name: mysql, port: {{ .service.mysqlPort | default 3306 }}, targetPort: mysql }
{{- end }}

{{- if .Values.proxy.enabled }}
apiVersion: v1
kind: Service
metadata:
  {{- include "ral.metadata" (list . "proxy" "proxy-headless") | nindent 2 }}
spec:
  clusterIP: None
  # A node must be reachable by name as soon as it registers, and while it is disabled.
  publishNotReadyAddresses: true
  selector:
    {{- include "ral.selector" (list . "proxy") | nindent 4 }}
  ports:
    - { name: postgresql, port: 5432, targetPort: postgresql }
    - { name: mysql, port: 3306, targetPort: mysql }
    - { name: http, port: 8080, targetPort: http }
{{- include "ral.clientService" (dict "root" . "name" "proxy" "service" .Values.proxy.service) }}
{{- range $name, $service := .Values.proxy.labelServices }}
{{- include "ral.clientService" (dict "root" $ "name" (print "proxy-" $name) "service" $service) }}
{{- end }}
{{- end }}
