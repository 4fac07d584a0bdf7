# Begins the name of every resource, and so of every instance id. By default, the name of the release.
fullnameOverride: ""

image:
  # Required. Build the Dockerfile, push the image, and name it here.
  repository: ""
  # By default, the chart's appVersion.
  tag: ""
  # Such as sha256:…. It takes the place of the tag.
  digest: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

crds:
  # CRDs belong to the whole cluster, so only one release may create them. They outlive an uninstall.
  create: true

# error, warn, info or debug.
logLevel: info
# How long a silent process keeps the lead, its jobs or its worker id.
leaseDurationSeconds: 15
# Where the Pods listen. Use "::" in a cluster with IPv6.
listenAddress: 0.0.0.0

# These two meet the restricted Pod Security profile, and apply to every Pod.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

operator:
  # One replica leads, and all share the jobs.
  replicas: 2
  # Mirrors each compute node's labels onto its Pod. It lets the operator patch the Pods of the namespace.
  labelPods: true
  podDisruptionBudget:
    enabled: true
    maxUnavailable: 1
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }
  env: []
  podLabels: {}
  podAnnotations: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # If empty, the replicas prefer different nodes.
  topologySpreadConstraints: []

# The Pod of a job that has spec.worker. That section replaces resources, and adds to nodeSelector and tolerations.
worker:
  # It lets the operator create batch Jobs in the namespace.
  enabled: true
  resources:
    requests: { cpu: 500m, memory: 256Mi }
    limits: { memory: 1Gi }
  env: []
  podLabels: {}
  podAnnotations: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []

proxy:
  # Migrations need no proxy.
  enabled: true
  replicas: 2
  # The first administrator. Give existingSecret, or else both username and password.
  admin:
    # A Secret with the keys username and password.
    existingSecret: ""
    username: ""
    password: ""
  # With allow or require, give existingSecret, or else both certificate and key.
  tls:
    # disable, allow or require.
    mode: disable
    # A Secret with the keys tls.crt and tls.key, and ca.crt for verifyPeers.
    existingSecret: ""
    # In PEM.
    certificate: ""
    key: ""
    ca: ""
    # Forwards statements only to proxies whose certificate comes from the authority.
    verifyPeers: false
  # How long a stopping Pod goes on taking connections, while Services drop it.
  shutdownDelaySeconds: 5
  # How long its open transactions get after that.
  drainTimeoutSeconds: 25
  # The volume for EXPORT and IMPORT, such as { persistentVolumeClaim: { claimName: exports } }.
  filesVolume: {}
  service:
    type: ClusterIP
    # For PostgreSQL clients.
    port: 5432
    mysqlPort: 3306
    annotations: {}
    loadBalancerSourceRanges: []
  # Further Services, each for the compute nodes with one label. They take the fields of `service` too.
  # For example, `reports: { label: olap }` makes the Service RELEASE-proxy-reports.
  labelServices: {}
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 8
    targetCPUUtilizationPercentage: 70
  podDisruptionBudget:
    enabled: true
    maxUnavailable: 1
  resources:
    requests: { cpu: 500m, memory: 256Mi }
    limits: { memory: 1Gi }
  env: []
  podLabels: {}
  podAnnotations: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # If empty, the replicas prefer different nodes.
  topologySpreadConstraints: []

# Who is bound to the Roles RELEASE-viewer and RELEASE-editor, such as { kind: Group, name: dba }.
access:
  viewers: []
  editors: []

networkPolicy:
  enabled: false
  # NetworkPolicy peers that may connect to the proxies. By default, the Pods of the namespace.
  clients:
    - podSelector: {}
  # Peers that may read the metrics.
  monitoring: []
  # If not empty, the Pods reach only each other and what these egress rules allow.
  # Allow DNS, the API server and your databases.
  egress: []

monitoring:
  # These two need the CRDs of the Prometheus Operator.
  serviceMonitor:
    enabled: false
    interval: 30s
    labels: {}
  prometheusRule:
    enabled: false
    labels: {}
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard:
    enabled: false
    labels:
      grafana_dashboard: "1"
