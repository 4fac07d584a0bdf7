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
