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
- apiGroups: ["", events.k8s.io]
  resources: [events]
  verbs: [get, list, watch]
