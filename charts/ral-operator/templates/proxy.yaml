{{- if .Values.proxy.enabled }}
{{- $proxy := list . "proxy" }}
{{- $values := .Values.proxy }}
{{- $headless := printf "%s-proxy-headless" (include "ral.fullname" .) }}
{{- $hasTls := ne $values.tls.mode "disable" }}
{{- /* A proxy reads its Secrets at the start, so a change to those that the chart makes must replace the Pods. */}}
{{- $annotations := dict }}
{{- if or $values.admin.password $values.tls.key }}
{{- $secrets := include (print .Template.BasePath "/proxy-secrets.yaml") . }}
{{- $_ := set $annotations "checksum/secrets" (sha256sum $secrets) }}
{{- end }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "ral.metadata" $proxy | nindent 2 }}
spec:
  {{- if not $values.autoscaling.enabled }}
  replicas: {{ $values.replicas }}
  {{- end }}
  serviceName: {{ $headless }}
  # A disabled node is not ready, and must not keep the others from starting.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "ral.selector" $proxy | nindent 6 }}
  template:
    metadata:
      {{- include "ral.podMetadata" (append $proxy $annotations) | nindent 6 }}
    spec:
      {{- include "ral.podSpec" $proxy | nindent 6 }}
      terminationGracePeriodSeconds: {{ add $values.shutdownDelaySeconds $values.drainTimeoutSeconds 10 }}
      containers:
        - {{ include "ral.container" $proxy | indent 10 | trim }}
            - --pg-port=5432
            - --mysql-port=3306
            - --instance=$(POD_NAME)
            - --advertise-host=$(POD_NAME).{{ $headless }}.{{ .Release.Namespace }}.svc
            - --pod-labels-file=/etc/ral/pod/labels
            - --drain-timeout={{ $values.drainTimeoutSeconds }}
            {{- if $hasTls }}
            - --tls-cert=/etc/ral/tls/tls.crt
            - --tls-key=/etc/ral/tls/tls.key
            {{- end }}
            {{- if eq $values.tls.mode "require" }}
            - --require-tls
            {{- end }}
            {{- if $values.tls.verifyPeers }}
            - --peer-ca=/etc/ral/tls/ca.crt
            {{- end }}
            {{- if $values.filesVolume }}
            - --files-dir=/var/lib/ral/files
            {{- end }}
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            - name: RAL_ADMIN_USER
              valueFrom:
                secretKeyRef: { name: {{ include "ral.adminSecret" . | quote }}, key: username }
            - name: RAL_ADMIN_PASSWORD
              valueFrom:
                secretKeyRef: { name: {{ include "ral.adminSecret" . | quote }}, key: password }
            {{- with $values.env }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - { name: postgresql, containerPort: 5432 }
            - { name: mysql, containerPort: 3306 }
            - { name: http, containerPort: 8080 }
          {{- include "ral.probes" . | nindent 10 }}
          {{- with $values.shutdownDelaySeconds }}
          lifecycle:
            preStop:
              exec:
                command: [sleep, {{ quote . }}]
          {{- end }}
          volumeMounts:
            - { name: pod, mountPath: /etc/ral/pod, readOnly: true }
            {{- if $hasTls }}
            - { name: tls, mountPath: /etc/ral/tls, readOnly: true }
            {{- end }}
            {{- if $values.filesVolume }}
            - { name: files, mountPath: /var/lib/ral/files }
            {{- end }}
      volumes:
        - name: pod
          downwardAPI:
            items:
              - path: labels
                fieldRef: { fieldPath: metadata.labels }
        {{- if $hasTls }}
        - name: tls
          secret:
            secretName: {{ include "ral.tlsSecret" . | quote }}
        {{- end }}
        {{- with $values.filesVolume }}
        - name: files
          {{- toYaml . | nindent 10 }}
        {{- end }}
{{- if $values.autoscaling.enabled }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "ral.metadata" $proxy | nindent 2 }}
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: StatefulSet
    name: {{ include "ral.fullname" . }}-proxy
  minReplicas: {{ $values.autoscaling.minReplicas }}
  maxReplicas: {{ $values.autoscaling.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: {{ $values.autoscaling.targetCPUUtilizationPercentage }}
{{- end }}
{{- end }}
