{{- /* Generated from src/api by `npm run crds`. */ -}}
{{- if .Values.crds.create }}
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: engineconfigs.ral-operator.io
  {{- include "ral.crdMetadata" . | nindent 2 }}
spec:
  group: ral-operator.io
  scope: Namespaced
  names:
    kind: EngineConfig
    listKind: EngineConfigList
    plural: engineconfigs
    singular: engineconfig
    shortNames:
      - ecfg
    categories:
      - ral
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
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
          description: Settings of the whole installation. Its name is always default.
          x-kubernetes-validations:
            - rule: self.metadata.name == 'default'
              message: an installation has one EngineConfig; name it default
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
              description: Settings of the whole installation.
              type: object
              properties:
                authority:
                  description: Who may use the proxies.
                  type: object
                  required:
                    - users
                  properties:
                    users:
                      description: The users.
                      maxItems: 4096
                      x-kubernetes-list-type: map
                      x-kubernetes-list-map-keys:
                        - name
                      type: array
                      items:
                        description: Someone who may log in to a proxy.
                        type: object
                        required:
                          - name
                          - passwordSecretRef
                        properties:
                          name:
                            description: The name to log in with.
                            minLength: 1
                            maxLength: 128
                            type: string
                          passwordSecretRef:
                            description: Where the password is kept.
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
                          administrator:
                            description: Whether the user may run RAL that changes or exports.
                            type: boolean
                          databases:
                            description: "The databases that the user reaches. If left out: all for an administrator, and otherwise none."
                            maxItems: 1024
                            type: array
                            items:
                              description: A logical database, or * for all.
                              minLength: 1
                              maxLength: 128
                              type: string
                transaction:
                  description: How a transaction over several data sources commits.
                  type: object
                  required:
                    - defaultType
                  properties:
                    defaultType:
                      type: string
                      enum:
                        - LOCAL
                        - XA
                        - BASE
                      description: LOCAL commits each in turn, XA prepares first, and BASE undoes what was committed in vain.
                    provider:
                      description: "Atomikos, Narayana, Bitronix or Seata. It is only shown: the coordinator is built in."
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
                sqlParser:
                  description: How the proxies read SQL.
                  type: object
                  properties:
                    parseComments:
                      description: Whether hints in comments count. Defaults to false.
                      type: boolean
                    parseTreeCache:
                      description: "The cache of parsed shapes: statements without literals."
                      type: object
                      properties:
                        initialCapacity:
                          description: Only shown, as caches here grow on demand. Defaults to 128.
                          minimum: 0
                          maximum: 2147483647
                          type: integer
                        maximumSize:
                          description: Entries, at most. Defaults to 1024.
                          minimum: 1
                          maximum: 1000000
                          type: integer
                    statementCache:
                      description: The cache of whole statements.
                      type: object
                      properties:
                        initialCapacity:
                          description: Only shown, as caches here grow on demand. Defaults to 2000.
                          minimum: 0
                          maximum: 2147483647
                          type: integer
                        maximumSize:
                          description: Entries, at most. Defaults to 65535.
                          minimum: 1
                          maximum: 1000000
                          type: integer
                variables:
                  type: object
                  additionalProperties:
                    type: string
                  description: What SET DIST VARIABLE sets, by name. Values are strings, so quote them.
                migration:
                  description: Limits for each job of one kind. Changes reach running jobs.
                  type: object
                  properties:
                    read:
                      description: Reading from the source.
                      type: object
                      properties:
                        workerThread:
                          description: Chunks copied at once, at most. Defaults to 4.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        batchSize:
                          description: Rows that count as one read for qps. Defaults to 1000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        shardingSize:
                          description: Rows in a chunk, the unit that a copy resumes by. Defaults to 250000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        qps:
                          description: Reads a second, at most. Unlimited if left out.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                    write:
                      description: Writing to the target.
                      type: object
                      properties:
                        workerThread:
                          description: Writes or index builds at once, at most. Defaults to 4.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        batchSize:
                          description: Rows in one write, at most. Defaults to 20000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        tps:
                          description: Writes a second, at most. Unlimited if left out.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                    streamChannel:
                      description: Memory for following changes.
                      type: object
                      properties:
                        blockQueueSize:
                          description: Changed keys held in memory, at most. Defaults to 50000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                resharding:
                  description: Limits for each job of one kind. Changes reach running jobs.
                  type: object
                  properties:
                    read:
                      description: Reading from the source.
                      type: object
                      properties:
                        workerThread:
                          description: Chunks copied at once, at most. Defaults to 4.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        batchSize:
                          description: Rows that count as one read for qps. Defaults to 1000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        shardingSize:
                          description: Rows in a chunk, the unit that a copy resumes by. Defaults to 250000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        qps:
                          description: Reads a second, at most. Unlimited if left out.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                    write:
                      description: Writing to the target.
                      type: object
                      properties:
                        workerThread:
                          description: Writes or index builds at once, at most. Defaults to 4.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        batchSize:
                          description: Rows in one write, at most. Defaults to 20000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        tps:
                          description: Writes a second, at most. Unlimited if left out.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                    streamChannel:
                      description: Memory for following changes.
                      type: object
                      properties:
                        blockQueueSize:
                          description: Changed keys held in memory, at most. Defaults to 50000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                encrypting:
                  description: Limits for each job of one kind. Changes reach running jobs.
                  type: object
                  properties:
                    read:
                      description: Reading from the source.
                      type: object
                      properties:
                        workerThread:
                          description: Chunks copied at once, at most. Defaults to 4.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        batchSize:
                          description: Rows that count as one read for qps. Defaults to 1000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        shardingSize:
                          description: Rows in a chunk, the unit that a copy resumes by. Defaults to 250000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        qps:
                          description: Reads a second, at most. Unlimited if left out.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                    write:
                      description: Writing to the target.
                      type: object
                      properties:
                        workerThread:
                          description: Writes or index builds at once, at most. Defaults to 4.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        batchSize:
                          description: Rows in one write, at most. Defaults to 20000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        tps:
                          description: Writes a second, at most. Unlimited if left out.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                    streamChannel:
                      description: Memory for following changes.
                      type: object
                      properties:
                        blockQueueSize:
                          description: Changed keys held in memory, at most. Defaults to 50000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                decrypting:
                  description: Limits for each job of one kind. Changes reach running jobs.
                  type: object
                  properties:
                    read:
                      description: Reading from the source.
                      type: object
                      properties:
                        workerThread:
                          description: Chunks copied at once, at most. Defaults to 4.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        batchSize:
                          description: Rows that count as one read for qps. Defaults to 1000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        shardingSize:
                          description: Rows in a chunk, the unit that a copy resumes by. Defaults to 250000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        qps:
                          description: Reads a second, at most. Unlimited if left out.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                    write:
                      description: Writing to the target.
                      type: object
                      properties:
                        workerThread:
                          description: Writes or index builds at once, at most. Defaults to 4.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        batchSize:
                          description: Rows in one write, at most. Defaults to 20000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                        tps:
                          description: Writes a second, at most. Unlimited if left out.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
                    streamChannel:
                      description: Memory for following changes.
                      type: object
                      properties:
                        blockQueueSize:
                          description: Changed keys held in memory, at most. Defaults to 50000.
                          minimum: 1
                          maximum: 2147483647
                          type: integer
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
              default:
                observedGeneration: -1
{{- end }}
