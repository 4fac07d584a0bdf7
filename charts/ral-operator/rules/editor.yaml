# On top of what a viewer may.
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
  verbs: [create, update, patch, delete, deletecollection]
# For the circuit breaker. Proxies register themselves.
- apiGroups: [ral-operator.io]
  resources: [computenodes]
  verbs: [update, patch]
