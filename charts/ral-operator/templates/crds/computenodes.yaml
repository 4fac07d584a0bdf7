{{- /* Generated from src/api by `npm run crds`. */ -}}
{{- if .Values.crds.create }}
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: computenodes.ral-operator.io
  {{- include "ral.crdMetadata" . | nindent 2 }}
spec:
  group: ral-operator.io
  scope: Namespaced
  names:
    kind: ComputeNode
    listKind: ComputeNodeList
    plural: computenodes
    singular: computenode
    shortNames:
      - cn
    categories:
      - ral
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Instance
          type: string
          jsonPath: .spec.instance
        - name: Disabled
          type: boolean
          jsonPath: .spec.disabled
        - name: Worker
          type: integer
          jsonPath: .status.workerId
          priority: 1
        - name: Version
          type: string
          jsonPath: .status.version
          priority: 1
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Status
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          description: The registration and the circuit breaker of one proxy.
          type: object
          required:
            - spec
          properties:
            apiVersion:
              type: string
              description: The API group and version.
            kind:
              type: string
              description: The kind of this resource.
            metadata:
              type: object
            spec:
              description: A proxy makes this when it starts. People write only disabled.
              type: object
              required:
                - instance
              properties:
                instance:
                  description: The instance id that RAL uses.
                  minLength: 1
                  maxLength: 253
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; start another proxy
                  type: string
                disabled:
                  description: "Opens the circuit breaker: the node refuses SQL."
                  type: boolean
            status:
              description: Written by the proxy. The operator keeps only the conditions true to its Lease.
              type: object
              properties:
                observedGeneration:
                  description: The last metadata.generation that the operator acted on.
                  type: integer
                conditions:
                  description: Ready sums up. Reconciling and Stalled appear only while true; Stalled needs a person.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  type: array
                  items:
                    description: One aspect of the state of a resource.
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        description: Ready, Reconciling, Stalled, or a type of this kind.
                        type: string
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether the condition holds.
                      reason:
                        description: The cause, as one CamelCase word.
                        type: string
                      message:
                        description: The cause and, for a problem, the remedy.
                        type: string
                      lastTransitionTime:
                        description: When status last changed.
                        format: date-time
                        type: string
                      observedGeneration:
                        description: The metadata.generation that this condition describes.
                        minimum: 0
                        type: integer
                host:
                  description: Where other nodes reach it.
                  type: string
                port:
                  description: Its PostgreSQL port.
                  minimum: 0
                  maximum: 65535
                  type: integer
                mysqlPort:
                  description: Its MySQL port.
                  minimum: 0
                  maximum: 65535
                  type: integer
                version:
                  description: The version of its program.
                  type: string
                workerId:
                  description: Its part of generated keys. It holds the Lease ral-worker-<workerId>.
                  minimum: 0
                  type: integer
                holderIdentity:
                  description: The identity with which it holds that Lease.
                  type: string
                mode:
                  type: string
                  enum:
                    - Cluster
                    - Standalone
                  description: Whether it serves a cluster or a state directory.
                podLabels:
                  type: object
                  additionalProperties:
                    type: string
                  description: The labels of its Pod, which a ComputeNodeLabel may select.
                topologyVersions:
                  type: object
                  additionalProperties:
                    type: integer
                  description: The version of the Topology that it serves, by logical database.
                drainedVersions:
                  type: object
                  additionalProperties:
                    type: integer
                  description: The version up to which no open statement or transaction still goes by an earlier gate or encryption.
                configurationDigest:
                  description: "A hash of what else it has reached: the EngineConfig, traffic rules, labels and its own spec."
                  type: string
              default:
                observedGeneration: -1
{{- end }}
