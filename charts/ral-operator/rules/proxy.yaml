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
