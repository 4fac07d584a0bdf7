{{- /* Generated from src/api by `npm run crds`. */ -}}
{{- if .Values.crds.create }}
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: logicaldatabases.ral-operator.io
  {{- include "ral.crdMetadata" . | nindent 2 }}
spec:
  group: ral-operator.io
  scope: Namespaced
  names:
    kind: LogicalDatabase
    listKind: LogicalDatabaseList
    plural: logicaldatabases
    singular: logicaldatabase
    shortNames:
      - ldb
    categories:
      - ral
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Database
          type: string
          jsonPath: .spec.name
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
          description: A database as applications see it, made of storage units and rules.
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
              description: The desired logical database.
              type: object
              required:
                - name
              properties:
                name:
                  description: The name that clients and other resources use.
                  minLength: 1
                  maxLength: 128
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; create another LogicalDatabase
                  type: string
            status:
              description: The observed state.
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
                topologyVersion:
                  description: The version of the Topology that was published last.
                  minimum: 0
                  type: integer
                firstUnit:
                  description: As in the Topology. A lost one is rebuilt from it.
                  minLength: 1
                  maxLength: 128
                  type: string
                unresolvedTransactions:
                  description: The oldest 100 unresolved branches of transactions.
                  type: array
                  items:
                    description: A branch that its coordinator left, and the operator cannot end yet.
                    type: object
                    required:
                      - id
                      - type
                      - storageUnit
                      - state
                      - startTime
                      - message
                    properties:
                      id:
                        description: The id of the branch, as its storage unit has it.
                        type: string
                      type:
                        type: string
                        enum:
                          - XA
                          - BASE
                        description: The type of its transaction.
                      storageUnit:
                        description: The unit that has the branch.
                        minLength: 1
                        maxLength: 128
                        type: string
                      decidingUnit:
                        description: The unit that has its decision, if that is known.
                        minLength: 1
                        maxLength: 128
                        type: string
                      state:
                        type: string
                        enum:
                          - Undecided
                          - Unknown
                          - Committing
                          - RollingBack
                          - Conflict
                        description: Undecided waits for a coordinator, Unknown for the deciding unit, and Conflict for a person. The others are tried again.
                      startTime:
                        description: When the transaction began to need a decision, by the clock of its proxy.
                        format: date-time
                        type: string
                      message:
                        description: What stands in the way.
                        type: string
                encryptedTables:
                  description: As in the Topology. A lost one is rebuilt from them.
                  type: array
                  items:
                    description: How the encrypted columns of one logical table are stored.
                    type: object
                    required:
                      - name
                      - columns
                    properties:
                      name:
                        description: The logical table.
                        minLength: 1
                        maxLength: 128
                        type: string
                      revision:
                        description: Goes up with every change, and is recorded in the database first.
                        minimum: 0
                        type: integer
                      columns:
                        description: Its encrypted columns, if any are left.
                        maxItems: 256
                        type: array
                        items:
                          description: A logical column. Of Plain and Cipher, exactly one form has the use Read.
                          type: object
                          required:
                            - name
                            - forms
                          properties:
                            name:
                              description: The name that applications use.
                              minLength: 1
                              maxLength: 128
                              type: string
                            dataType:
                              description: Its type. If left out, the plain column's, or else text.
                              type: string
                            follows:
                              description: The columns that stand before it, which keeps its place once its first form is dropped.
                              maxItems: 4096
                              type: array
                              items:
                                description: A logical column.
                                minLength: 1
                                maxLength: 128
                                type: string
                            forms:
                              description: Its physical columns. A rotation has two of a role.
                              maxItems: 64
                              type: array
                              items:
                                description: A physical column that holds one form of a logical column.
                                type: object
                                required:
                                  - column
                                  - role
                                  - use
                                properties:
                                  column:
                                    description: Its name.
                                    minLength: 1
                                    maxLength: 128
                                    type: string
                                  role:
                                    type: string
                                    enum:
                                      - Plain
                                      - Cipher
                                      - Assisted
                                      - Like
                                      - Stamp
                                    description: Plain is the value itself, Cipher its ciphertext; Assisted serves =, and Like serves LIKE. Stamp tells the database, around a job, that the proxy of a write knew the present forms.
                                  use:
                                    type: string
                                    enum:
                                      - Hidden
                                      - Write
                                      - Read
                                    description: Hidden is neither written nor shown. Write is kept current. Read is also complete, and answers.
                                  dataType:
                                    description: The type to make it with. If left out, one that holds every value.
                                    type: string
                                  algorithm:
                                    description: How a value takes this form. Plain has none.
                                    type: object
                                    required:
                                      - type
                                    properties:
                                      type:
                                        description: The name of the algorithm, in any letter case.
                                        minLength: 1
                                        maxLength: 128
                                        type: string
                                      properties:
                                        type: object
                                        additionalProperties:
                                          type: string
                                        description: Settings of the algorithm. Values are strings, so quote numbers.
                                      keysSecretRef:
                                        description: The secret properties as JSON, in the operator's immutable copy.
                                        type: object
                                        required:
                                          - name
                                          - key
                                        properties:
                                          name:
                                            description: The name of a Secret in the same namespace.
                                            minLength: 1
                                            maxLength: 253
                                            type: string
                                          key:
                                            description: The key inside that Secret.
                                            minLength: 1
                                            maxLength: 253
                                            type: string
              default:
                observedGeneration: -1
{{- end }}
