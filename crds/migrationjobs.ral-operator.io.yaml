# Generated from src/api by `npm run crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: migrationjobs.ral-operator.io
spec:
  group: ral-operator.io
  scope: Namespaced
  names:
    kind: MigrationJob
    listKind: MigrationJobList
    plural: migrationjobs
    singular: migrationjob
    shortNames:
      - mig
    categories:
      - ral
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Rows
          type: integer
          jsonPath: .status.progress.rowsCopied
        - name: Percent
          type: integer
          jsonPath: .status.progress.percent
        - name: Lag
          type: integer
          jsonPath: .status.progress.lagSeconds
        - name: Rate
          type: integer
          jsonPath: .status.progress.rowsPerSecond
          priority: 1
        - name: Left
          type: integer
          jsonPath: .status.progress.secondsLeft
          priority: 1
        - name: Retained
          type: integer
          jsonPath: .status.progress.retainedLogBytes
          priority: 1
        - name: Goal
          type: string
          jsonPath: .spec.goal
          priority: 1
        - name: Id
          type: string
          jsonPath: .status.id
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
          description: Moves a live table into a logical database. A finished job stays as a record and never runs again.
          x-kubernetes-validations:
            - rule: self.spec.goal == oldSelf.spec.goal || !(has(oldSelf.status) && has(oldSelf.status.phase) && oldSelf.status.phase in ['Committing', 'Committed', 'RollingBack', 'RolledBack'])
              message: goal cannot change once a commit or rollback has begun; delete this job and create another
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
              description: Which table to move, and how far to go.
              type: object
              required:
                - database
                - source
                - target
              properties:
                database:
                  description: "The logical database that this belongs to: the spec.name of a LogicalDatabase."
                  minLength: 1
                  maxLength: 128
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; create another resource instead
                  type: string
                source:
                  description: The table to read.
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; roll this job back and create another
                  type: object
                  required:
                    - storageUnit
                    - table
                  properties:
                    storageUnit:
                      description: The spec.name of a StorageUnit with the role MigrationSource.
                      minLength: 1
                      maxLength: 128
                      type: string
                    schema:
                      description: The schema, here and on the target. Defaults to public.
                      minLength: 1
                      maxLength: 128
                      type: string
                    table:
                      description: The name of the table.
                      minLength: 1
                      maxLength: 128
                      type: string
                target:
                  description: The logical table to fill.
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; roll this job back and create another
                  type: object
                  required:
                    - table
                  properties:
                    table:
                      description: Its name. The job waits for a ShardingRule for it, unless storageUnit is set.
                      minLength: 1
                      maxLength: 128
                      type: string
                    storageUnit:
                      description: "For a table with no ShardingRule: the unit or group that gets all rows."
                      minLength: 1
                      maxLength: 128
                      type: string
                goal:
                  type: string
                  enum:
                    - Synced
                    - Committed
                    - RolledBack
                  description: Synced copies, then follows changes. Committed drains the last changes and ends the job. RolledBack ends it and removes what it put on the target.
                  default: Synced
                suspend:
                  description: Pause copying, following and checking. The source keeps its log meanwhile.
                  type: boolean
                force:
                  description: Commit although the last check failed or is unfinished.
                  type: boolean
                worker:
                  description: Run the job in a Pod of its own, and not inside the operator. It may be empty.
                  type: object
                  properties:
                    resources:
                      description: Replaces the resources of the worker template's container.
                      type: object
                      properties:
                        requests:
                          type: object
                          additionalProperties:
                            anyOf:
                              - type: integer
                              - type: string
                            pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]+)?$
                            x-kubernetes-int-or-string: true
                          description: "What the Pod is sure to get, such as cpu: 500m."
                        limits:
                          type: object
                          additionalProperties:
                            anyOf:
                              - type: integer
                              - type: string
                            pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]+)?$
                            x-kubernetes-int-or-string: true
                          description: "The most that it may use, such as memory: 1Gi."
                    nodeSelector:
                      type: object
                      additionalProperties:
                        type: string
                      description: Labels that its node must have, on top of the template's.
                    tolerations:
                      description: Added to the template's tolerations.
                      type: array
                      items:
                        description: A taint that the Pod tolerates.
                        type: object
                        properties:
                          key:
                            description: The key of the taint. Without it, the operator Exists matches every taint.
                            type: string
                          operator:
                            type: string
                            enum:
                              - Equal
                              - Exists
                            description: Equal, the default, compares the value too.
                          value:
                            description: The value of the taint.
                            type: string
                          effect:
                            type: string
                            enum:
                              - NoSchedule
                              - PreferNoSchedule
                              - NoExecute
                            description: The effect of the taint. Without it, any.
                          tolerationSeconds:
                            description: How long the Pod stays on a node that gets a NoExecute taint.
                            minimum: 0
                            type: integer
            status:
              description: The observed state. The condition Synced is true while the target follows the source.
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
                id:
                  description: The id that RAL statements use.
                  type: string
                progress:
                  description: A throttled mirror of the checkpoint in the target database.
                  type: object
                  required:
                    - rowsCopied
                    - rowsEstimated
                    - percent
                    - chunksCopied
                    - changesApplied
                  properties:
                    rowsCopied:
                      description: Rows that the copy has read.
                      minimum: 0
                      type: integer
                    rowsEstimated:
                      description: The source's estimate of its rows; exact once the copy is done.
                      minimum: 0
                      type: integer
                    percent:
                      description: The share of the copy that is done.
                      minimum: 0
                      type: integer
                    chunksCopied:
                      description: Chunks that are committed, and will not be copied again.
                      minimum: 0
                      type: integer
                    rowsPerSecond:
                      description: The recent speed of the copy.
                      minimum: 0
                      type: integer
                    secondsLeft:
                      description: The time that the copy still needs at that speed.
                      minimum: 0
                      type: integer
                    changesApplied:
                      description: Changed keys that were applied after the copy.
                      minimum: 0
                      type: integer
                    lagSeconds:
                      description: How far the target is behind the source.
                      minimum: 0
                      type: integer
                    retainedLogBytes:
                      description: Bytes of log that the source keeps for this job, rounded to whole MiB.
                      minimum: 0
                      type: integer
                    lastChangeTime:
                      description: When a change was last applied.
                      format: date-time
                      type: string
                claim:
                  description: What the job asks for. It is granted once the Topology has it.
                  type: object
                  required:
                    - tables
                  properties:
                    tables:
                      description: The logical tables.
                      maxItems: 256
                      type: array
                      items:
                        description: A logical table.
                        minLength: 1
                        maxLength: 128
                        type: string
                    standby:
                      description: Physical tables that follow the live ones, out of reach.
                      type: array
                      items:
                        description: A physical table.
                        type: object
                        required:
                          - unit
                          - table
                        properties:
                          unit:
                            description: The storage unit or read/write splitting group that holds it.
                            minLength: 1
                            maxLength: 128
                            type: string
                          table:
                            description: Its name there.
                            minLength: 1
                            maxLength: 128
                            type: string
                          alias:
                            description: The name that the rule gives it, where resharding gave it another.
                            minLength: 1
                            maxLength: 128
                            type: string
                    gate:
                      type: string
                      enum:
                        - ReadOnly
                        - Hold
                      description: ReadOnly refuses writes. Hold makes new writes wait, and lets open transactions end.
                    holdMilliseconds:
                      description: How long a Hold lasts at most, on the clock of each proxy. After that only the fence stops a write.
                      minimum: 0
                      type: integer
                    attempt:
                      description: Tells one Hold from the next.
                      minimum: 0
                      type: integer
                warnings:
                  description: Ways in which the target differs from the source.
                  type: array
                  items:
                    description: A warning.
                    type: string
                stopTime:
                  description: When the job was suspended or ended.
                  format: date-time
                  type: string
                failedCheck:
                  description: The check that stands between the job and its goal. It does so even once deleted.
                  type: object
                  required:
                    - name
                    - creationTime
                    - result
                  properties:
                    name:
                      description: Its name.
                      type: string
                    creationTime:
                      description: When it was created. Only a later check can overrule it.
                      format: date-time
                      type: string
                    result:
                      type: string
                      enum:
                        - Mismatch
                        - Error
                      description: What it found.
                phase:
                  type: string
                  enum:
                    - Pending
                    - Preparing
                    - Copying
                    - Indexing
                    - Following
                    - Committing
                    - Committed
                    - RollingBack
                    - RolledBack
                  description: How far the job has come. A problem leaves the phase and sets Stalled.
              default:
                observedGeneration: -1
