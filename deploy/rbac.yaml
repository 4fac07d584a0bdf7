# Generated from charts/ral-operator/rules by `npm run crds`.
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: ral-operator
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: ral-operator
rules:
  - apiGroups: [ral-operator.io]
    resources:
      - logicaldatabases
      - storageunits
      - readwritesplittingrules
      - shardingrules
      - encryptrules
      - trafficrules
      - computenodelabels
      - engineconfigs
      - migrationjobs
      - reshardingjobs
      - encryptionjobs
      - consistencychecks
    verbs: [get, list, watch]
  # It deletes the registration of a proxy that has been gone for an hour.
  - apiGroups: [ral-operator.io]
    resources: [computenodes]
    verbs: [get, list, watch, delete]
  # For the finalizer. RBAC cannot tell it from the spec, which the operator never writes.
  - apiGroups: [ral-operator.io]
    resources: [migrationjobs, reshardingjobs, encryptionjobs]
    verbs: [update]
  # For the policy of a ShardingRule, and the check that a job asks for.
  - apiGroups: [ral-operator.io]
    resources: [reshardingjobs]
    verbs: [create, delete]
  - apiGroups: [ral-operator.io]
    resources: [consistencychecks]
    verbs: [create]
  - apiGroups: [ral-operator.io]
    resources: [topologies]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [ral-operator.io]
    resources:
      - logicaldatabases/status
      - storageunits/status
      - readwritesplittingrules/status
      - shardingrules/status
      - encryptrules/status
      - trafficrules/status
      - computenodes/status
      - computenodelabels/status
      - engineconfigs/status
      - topologies/status
      - migrationjobs/status
      - reshardingjobs/status
      - encryptionjobs/status
      - consistencychecks/status
    verbs: [update]
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [get, create, update, delete]
  # Only for --worker-template.
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [get, list, watch, create, delete]
  # Only for --label-pods.
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: ral-operator
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: ral-operator
subjects:
  - kind: ServiceAccount
    name: ral-operator
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: ral-proxy
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: ral-proxy
rules:
  # A proxy runs the RAL of administrators, so it edits whatever people may.
  - apiGroups: [ral-operator.io]
    resources:
      - logicaldatabases
      - storageunits
      - readwritesplittingrules
      - shardingrules
      - encryptrules
      - trafficrules
      - computenodelabels
      - migrationjobs
      - reshardingjobs
      - encryptionjobs
      - consistencychecks
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [ral-operator.io]
    resources: [engineconfigs, computenodes]
    verbs: [get, list, watch, create, update]
  - apiGroups: [ral-operator.io]
    resources: [computenodes/status]
    verbs: [update]
  # For the annotation ral-operator.io/schema-version. RBAC cannot tell it from the spec, which the operator puts back.
  - apiGroups: [ral-operator.io]
    resources: [topologies]
    verbs: [get, list, watch, update]
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [get, create, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: ral-proxy
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: ral-proxy
subjects:
  - kind: ServiceAccount
    name: ral-proxy
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: ral-worker
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: ral-worker
rules:
  - apiGroups: [ral-operator.io]
    resources:
      - logicaldatabases
      - storageunits
      - readwritesplittingrules
      - shardingrules
      - encryptrules
      - trafficrules
      - computenodelabels
      - engineconfigs
      - migrationjobs
      - reshardingjobs
      - encryptionjobs
      - consistencychecks
      - computenodes
      - topologies
    verbs: [get, list, watch]
  # For the check that a job asks for.
  - apiGroups: [ral-operator.io]
    resources: [consistencychecks]
    verbs: [create]
  # For the finalizer.
  - apiGroups: [ral-operator.io]
    resources: [migrationjobs, reshardingjobs, encryptionjobs]
    verbs: [update]
  - apiGroups: [ral-operator.io]
    resources: [migrationjobs/status, reshardingjobs/status, encryptionjobs/status, consistencychecks/status]
    verbs: [update]
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [get, create, update, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: ral-worker
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: ral-worker
subjects:
  - kind: ServiceAccount
    name: ral-worker
