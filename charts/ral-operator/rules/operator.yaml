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
