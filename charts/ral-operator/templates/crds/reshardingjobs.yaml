{{- /* Generated from src/api by `npm run crds`. */ -}}
{{- if .Values.crds.create }}
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: reshardingjobs.ral-operator.io
  {{- include "ral.crdMetadata" . | nindent 2 }}
spec:
  group: ral-operator.io
  scope: Namespaced
  names:
    kind: ReshardingJob
    listKind: ReshardingJobList
    plural: reshardingjobs
    singular: reshardingjob
    shortNames:
      - rsh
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
        - name: Pause
          type: integer
          jsonPath: .status.cutOver.pauseMilliseconds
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
          description: Moves live tables to another layout. A finished job stays as a record and never runs again.
          x-kubernetes-validations:
            - rule: self.spec.goal == oldSelf.spec.goal || !(has(oldSelf.status) && has(oldSelf.status.phase) && oldSelf.status.phase in ['Committing', 'Committed', 'RollingBack', 'RolledBack'])
              message: goal cannot change once a commit or rollback has begun; delete this job and create another
            - rule: self.spec.goal != 'Synced' || oldSelf.spec.goal == 'Synced' || !(has(oldSelf.status) && has(oldSelf.status.phase) && oldSelf.status.phase in ['Applied'])
              message: goal cannot go back to Synced once the job is applied; use RolledBack
            - rule: "!(has(self.spec.sourceWriting) && self.spec.sourceWriting == 'Stopped') || (has(oldSelf.spec.sourceWriting) && oldSelf.spec.sourceWriting == 'Stopped') || !(has(oldSelf.status) && has(oldSelf.status.phase) && oldSelf.status.phase in ['Committing', 'Committed', 'RollingBack', 'RolledBack'])"
              message: writing cannot be stopped once a commit or rollback has begun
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
              description: Which tables to move, and how far to go.
              type: object
              required:
                - database
                - tables
              properties:
                database:
                  description: "The logical database that this belongs to: the spec.name of a LogicalDatabase."
                  minLength: 1
                  maxLength: 128
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; create another resource instead
                  type: string
                tables:
                  description: The tables, which switch together. Tables that are bound to them join in, as their rules say.
                  minItems: 1
                  maxItems: 64
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; roll this job back and create another
                  type: array
                  items:
                    description: A logical table. It needs a ShardingRule.
                    type: object
                    required:
                      - name
                    properties:
                      name:
                        description: Its name.
                        minLength: 1
                        maxLength: 128
                        type: string
                      to:
                        description: Where its rows go. Defaults to what its rule says.
                        x-kubernetes-validations:
                          - rule: has(self.auto) != has(self.dataNodes)
                            message: set exactly one of auto and dataNodes
                          - rule: has(self.dataNodes) || !(has(self.databaseStrategy) || has(self.tableStrategy))
                            message: databaseStrategy and tableStrategy go with dataNodes
                        type: object
                        properties:
                          auto:
                            description: Shard i is the table <table>_<i>, on the storage units in turn.
                            type: object
                            required:
                              - storageUnits
                              - column
                              - algorithm
                            properties:
                              storageUnits:
                                description: The units, in order.
                                minItems: 1
                                maxItems: 4096
                                type: array
                                items:
                                  description: A name or an inline expression.
                                  minLength: 1
                                  maxLength: 65536
                                  type: string
                              column:
                                description: The sharding column.
                                minLength: 1
                                maxLength: 128
                                type: string
                              algorithm:
                                description: MOD, HASH_MOD, VOLUME_RANGE, BOUNDARY_RANGE or AUTO_INTERVAL.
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
                          dataNodes:
                            description: The physical tables as unit.table, for example ds_${0..1}.t_order_${0..3}.
                            minItems: 1
                            maxItems: 4096
                            type: array
                            items:
                              description: A name or an inline expression.
                              minLength: 1
                              maxLength: 65536
                              type: string
                          databaseStrategy:
                            description: How a row picks its storage unit.
                            x-kubernetes-validations:
                              - rule: has(self.algorithm) == (self.type != 'None')
                                message: every type but None needs an algorithm
                              - rule: self.type != 'Standard' || (has(self.columns) && size(self.columns) == 1)
                                message: a Standard strategy needs exactly one column
                              - rule: self.type != 'Complex' || (has(self.columns) && size(self.columns) > 0)
                                message: a Complex strategy needs columns
                            type: object
                            required:
                              - type
                            properties:
                              type:
                                type: string
                                enum:
                                  - Standard
                                  - Complex
                                  - Hint
                                  - None
                                description: Standard reads one column, Complex several, Hint a value from the client, None nothing.
                              columns:
                                description: The sharding columns.
                                maxItems: 32
                                type: array
                                items:
                                  description: A column.
                                  minLength: 1
                                  maxLength: 128
                                  type: string
                              algorithm:
                                description: "Turns values into a target: INLINE, COMPLEX_INLINE, HINT_INLINE or INTERVAL."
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
                          tableStrategy:
                            description: How a row picks its table inside a unit.
                            x-kubernetes-validations:
                              - rule: has(self.algorithm) == (self.type != 'None')
                                message: every type but None needs an algorithm
                              - rule: self.type != 'Standard' || (has(self.columns) && size(self.columns) == 1)
                                message: a Standard strategy needs exactly one column
                              - rule: self.type != 'Complex' || (has(self.columns) && size(self.columns) > 0)
                                message: a Complex strategy needs columns
                            type: object
                            required:
                              - type
                            properties:
                              type:
                                type: string
                                enum:
                                  - Standard
                                  - Complex
                                  - Hint
                                  - None
                                description: Standard reads one column, Complex several, Hint a value from the client, None nothing.
                              columns:
                                description: The sharding columns.
                                maxItems: 32
                                type: array
                                items:
                                  description: A column.
                                  minLength: 1
                                  maxLength: 128
                                  type: string
                              algorithm:
                                description: "Turns values into a target: INLINE, COMPLEX_INLINE, HINT_INLINE or INTERVAL."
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
                          keyGenerator:
                            description: Fills a column that an INSERT leaves out.
                            type: object
                            required:
                              - column
                              - algorithm
                            properties:
                              column:
                                description: The column to fill.
                                minLength: 1
                                maxLength: 128
                                type: string
                              algorithm:
                                description: SNOWFLAKE or UUID.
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
                          audit:
                            description: Checks that a statement must pass.
                            type: object
                            required:
                              - auditors
                              - allowHintDisable
                            properties:
                              auditors:
                                description: The checks.
                                maxItems: 8
                                type: array
                                items:
                                  description: DML_SHARDING_CONDITIONS.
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
                              allowHintDisable:
                                description: Whether a comment hint may switch the checks off.
                                type: boolean
                          referenceGroup:
                            description: "Tables that name the same group are bound: they shard alike, so joins stay within a shard."
                            minLength: 1
                            maxLength: 128
                            type: string
                      from:
                        description: The job begins only if the rows are placed so. ROLLBACK RESHARDING writes it back into the rule.
                        x-kubernetes-validations:
                          - rule: has(self.auto) != has(self.dataNodes)
                            message: set exactly one of auto and dataNodes
                          - rule: has(self.dataNodes) || !(has(self.databaseStrategy) || has(self.tableStrategy))
                            message: databaseStrategy and tableStrategy go with dataNodes
                        type: object
                        properties:
                          auto:
                            description: Shard i is the table <table>_<i>, on the storage units in turn.
                            type: object
                            required:
                              - storageUnits
                              - column
                              - algorithm
                            properties:
                              storageUnits:
                                description: The units, in order.
                                minItems: 1
                                maxItems: 4096
                                type: array
                                items:
                                  description: A name or an inline expression.
                                  minLength: 1
                                  maxLength: 65536
                                  type: string
                              column:
                                description: The sharding column.
                                minLength: 1
                                maxLength: 128
                                type: string
                              algorithm:
                                description: MOD, HASH_MOD, VOLUME_RANGE, BOUNDARY_RANGE or AUTO_INTERVAL.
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
                          dataNodes:
                            description: The physical tables as unit.table, for example ds_${0..1}.t_order_${0..3}.
                            minItems: 1
                            maxItems: 4096
                            type: array
                            items:
                              description: A name or an inline expression.
                              minLength: 1
                              maxLength: 65536
                              type: string
                          databaseStrategy:
                            description: How a row picks its storage unit.
                            x-kubernetes-validations:
                              - rule: has(self.algorithm) == (self.type != 'None')
                                message: every type but None needs an algorithm
                              - rule: self.type != 'Standard' || (has(self.columns) && size(self.columns) == 1)
                                message: a Standard strategy needs exactly one column
                              - rule: self.type != 'Complex' || (has(self.columns) && size(self.columns) > 0)
                                message: a Complex strategy needs columns
                            type: object
                            required:
                              - type
                            properties:
                              type:
                                type: string
                                enum:
                                  - Standard
                                  - Complex
                                  - Hint
                                  - None
                                description: Standard reads one column, Complex several, Hint a value from the client, None nothing.
                              columns:
                                description: The sharding columns.
                                maxItems: 32
                                type: array
                                items:
                                  description: A column.
                                  minLength: 1
                                  maxLength: 128
                                  type: string
                              algorithm:
                                description: "Turns values into a target: INLINE, COMPLEX_INLINE, HINT_INLINE or INTERVAL."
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
                          tableStrategy:
                            description: How a row picks its table inside a unit.
                            x-kubernetes-validations:
                              - rule: has(self.algorithm) == (self.type != 'None')
                                message: every type but None needs an algorithm
                              - rule: self.type != 'Standard' || (has(self.columns) && size(self.columns) == 1)
                                message: a Standard strategy needs exactly one column
                              - rule: self.type != 'Complex' || (has(self.columns) && size(self.columns) > 0)
                                message: a Complex strategy needs columns
                            type: object
                            required:
                              - type
                            properties:
                              type:
                                type: string
                                enum:
                                  - Standard
                                  - Complex
                                  - Hint
                                  - None
                                description: Standard reads one column, Complex several, Hint a value from the client, None nothing.
                              columns:
                                description: The sharding columns.
                                maxItems: 32
                                type: array
                                items:
                                  description: A column.
                                  minLength: 1
                                  maxLength: 128
                                  type: string
                              algorithm:
                                description: "Turns values into a target: INLINE, COMPLEX_INLINE, HINT_INLINE or INTERVAL."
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
                          keyGenerator:
                            description: Fills a column that an INSERT leaves out.
                            type: object
                            required:
                              - column
                              - algorithm
                            properties:
                              column:
                                description: The column to fill.
                                minLength: 1
                                maxLength: 128
                                type: string
                              algorithm:
                                description: SNOWFLAKE or UUID.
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
                          audit:
                            description: Checks that a statement must pass.
                            type: object
                            required:
                              - auditors
                              - allowHintDisable
                            properties:
                              auditors:
                                description: The checks.
                                maxItems: 8
                                type: array
                                items:
                                  description: DML_SHARDING_CONDITIONS.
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
                              allowHintDisable:
                                description: Whether a comment hint may switch the checks off.
                                type: boolean
                          referenceGroup:
                            description: "Tables that name the same group are bound: they shard alike, so joins stay within a shard."
                            minLength: 1
                            maxLength: 128
                            type: string
                goal:
                  type: string
                  enum:
                    - Synced
                    - Applied
                    - Committed
                    - RolledBack
                  description: Synced copies, then follows changes. Applied switches to the new tables, which the old ones then follow. Committed ends the job there. RolledBack ends it on the old tables, with every write, and drops the new ones.
                  default: Synced
                suspend:
                  description: Pause copying, following and checking. The live side keeps its log meanwhile.
                  type: boolean
                force:
                  description: Apply and commit although the last check failed or is unfinished.
                  type: boolean
                sourceWriting:
                  type: string
                  enum:
                    - Allowed
                    - Stopped
                  description: Stopped makes these tables read-only, from when the job follows until it ends. Defaults to Allowed.
                check:
                  description: Compare old and new before the cut-over, if no other check has. It may be empty.
                  type: object
                  properties:
                    algorithm:
                      description: As in a ConsistencyCheck.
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
                cutOverLimitMilliseconds:
                  description: How long a cut-over may hold writes before it undoes itself, to try again later. Defaults to 2000.
                  minimum: 100
                  maximum: 60000
                  type: integer
                oldTables:
                  type: string
                  enum:
                    - Keep
                    - Drop
                  description: "After the commit: Keep, the default, leaves them out of reach. Drop drops them."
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
              description: The observed state. The condition Synced is true while the standby side follows the live one.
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
                    - Applied
                    - Committing
                    - Committed
                    - RollingBack
                    - RolledBack
                  description: How far the job has come. A problem leaves the phase and sets Stalled.
                tables:
                  description: Fixed when the job begins.
                  maxItems: 256
                  type: array
                  items:
                    description: The two layouts of a table.
                    type: object
                    required:
                      - from
                      - to
                    properties:
                      from:
                        description: The old one, as in a Topology.
                        type: object
                        required:
                          - name
                          - type
                          - nodes
                        properties:
                          name:
                            description: The logical table.
                            minLength: 1
                            maxLength: 128
                            type: string
                          type:
                            type: string
                            enum:
                              - Sharded
                              - Broadcast
                              - Single
                            description: Sharded splits rows over the nodes, Broadcast keeps all on each, Single has one node.
                          nodes:
                            description: The physical tables; with auto, in shard order.
                            maxItems: 4096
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
                          auto:
                            description: The algorithm gives the position in nodes.
                            type: object
                            required:
                              - column
                              - algorithm
                            properties:
                              column:
                                description: The sharding column.
                                minLength: 1
                                maxLength: 128
                                type: string
                              algorithm:
                                description: MOD, HASH_MOD, VOLUME_RANGE, BOUNDARY_RANGE or AUTO_INTERVAL.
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
                          databaseStrategy:
                            description: How a row picks its storage unit.
                            x-kubernetes-validations:
                              - rule: has(self.algorithm) == (self.type != 'None')
                                message: every type but None needs an algorithm
                              - rule: self.type != 'Standard' || (has(self.columns) && size(self.columns) == 1)
                                message: a Standard strategy needs exactly one column
                              - rule: self.type != 'Complex' || (has(self.columns) && size(self.columns) > 0)
                                message: a Complex strategy needs columns
                            type: object
                            required:
                              - type
                            properties:
                              type:
                                type: string
                                enum:
                                  - Standard
                                  - Complex
                                  - Hint
                                  - None
                                description: Standard reads one column, Complex several, Hint a value from the client, None nothing.
                              columns:
                                description: The sharding columns.
                                maxItems: 32
                                type: array
                                items:
                                  description: A column.
                                  minLength: 1
                                  maxLength: 128
                                  type: string
                              algorithm:
                                description: "Turns values into a target: INLINE, COMPLEX_INLINE, HINT_INLINE or INTERVAL."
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
                          tableStrategy:
                            description: How a row picks its table inside a unit.
                            x-kubernetes-validations:
                              - rule: has(self.algorithm) == (self.type != 'None')
                                message: every type but None needs an algorithm
                              - rule: self.type != 'Standard' || (has(self.columns) && size(self.columns) == 1)
                                message: a Standard strategy needs exactly one column
                              - rule: self.type != 'Complex' || (has(self.columns) && size(self.columns) > 0)
                                message: a Complex strategy needs columns
                            type: object
                            required:
                              - type
                            properties:
                              type:
                                type: string
                                enum:
                                  - Standard
                                  - Complex
                                  - Hint
                                  - None
                                description: Standard reads one column, Complex several, Hint a value from the client, None nothing.
                              columns:
                                description: The sharding columns.
                                maxItems: 32
                                type: array
                                items:
                                  description: A column.
                                  minLength: 1
                                  maxLength: 128
                                  type: string
                              algorithm:
                                description: "Turns values into a target: INLINE, COMPLEX_INLINE, HINT_INLINE or INTERVAL."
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
                          keyGenerator:
                            description: Fills a column that an INSERT leaves out.
                            type: object
                            required:
                              - column
                              - algorithm
                            properties:
                              column:
                                description: The column to fill.
                                minLength: 1
                                maxLength: 128
                                type: string
                              algorithm:
                                description: SNOWFLAKE or UUID.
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
                          audit:
                            description: Checks that a statement must pass.
                            type: object
                            required:
                              - auditors
                              - allowHintDisable
                            properties:
                              auditors:
                                description: The checks.
                                maxItems: 8
                                type: array
                                items:
                                  description: DML_SHARDING_CONDITIONS.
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
                              allowHintDisable:
                                description: Whether a comment hint may switch the checks off.
                                type: boolean
                          referenceGroup:
                            description: "Tables that name the same group are bound: they shard alike, so joins stay within a shard."
                            minLength: 1
                            maxLength: 128
                            type: string
                          generation:
                            description: 1, or left out, until the table is resharded.
                            minimum: 1
                            type: integer
                          former:
                            description: Earlier layouts, oldest first.
                            type: array
                            items:
                              description: A layout that the rows have left.
                              type: object
                              required:
                                - placement
                                - nodes
                              properties:
                                placement:
                                  description: A hash of how it placed rows, by which a stale rule is known.
                                  type: string
                                nodes:
                                  description: Its tables that are kept, out of reach.
                                  maxItems: 4096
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
                                job:
                                  description: The id of the job that moved them, which therefore never runs again.
                                  type: string
                                rolledBack:
                                  description: That job made this layout, and was rolled back.
                                  type: boolean
                                abandoned:
                                  description: No job answers for its tables, as after one that was deleted before its cut-over.
                                  type: boolean
                      to:
                        description: The new one.
                        type: object
                        required:
                          - name
                          - type
                          - nodes
                        properties:
                          name:
                            description: The logical table.
                            minLength: 1
                            maxLength: 128
                            type: string
                          type:
                            type: string
                            enum:
                              - Sharded
                              - Broadcast
                              - Single
                            description: Sharded splits rows over the nodes, Broadcast keeps all on each, Single has one node.
                          nodes:
                            description: The physical tables; with auto, in shard order.
                            maxItems: 4096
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
                          auto:
                            description: The algorithm gives the position in nodes.
                            type: object
                            required:
                              - column
                              - algorithm
                            properties:
                              column:
                                description: The sharding column.
                                minLength: 1
                                maxLength: 128
                                type: string
                              algorithm:
                                description: MOD, HASH_MOD, VOLUME_RANGE, BOUNDARY_RANGE or AUTO_INTERVAL.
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
                          databaseStrategy:
                            description: How a row picks its storage unit.
                            x-kubernetes-validations:
                              - rule: has(self.algorithm) == (self.type != 'None')
                                message: every type but None needs an algorithm
                              - rule: self.type != 'Standard' || (has(self.columns) && size(self.columns) == 1)
                                message: a Standard strategy needs exactly one column
                              - rule: self.type != 'Complex' || (has(self.columns) && size(self.columns) > 0)
                                message: a Complex strategy needs columns
                            type: object
                            required:
                              - type
                            properties:
                              type:
                                type: string
                                enum:
                                  - Standard
                                  - Complex
                                  - Hint
                                  - None
                                description: Standard reads one column, Complex several, Hint a value from the client, None nothing.
                              columns:
                                description: The sharding columns.
                                maxItems: 32
                                type: array
                                items:
                                  description: A column.
                                  minLength: 1
                                  maxLength: 128
                                  type: string
                              algorithm:
                                description: "Turns values into a target: INLINE, COMPLEX_INLINE, HINT_INLINE or INTERVAL."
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
                          tableStrategy:
                            description: How a row picks its table inside a unit.
                            x-kubernetes-validations:
                              - rule: has(self.algorithm) == (self.type != 'None')
                                message: every type but None needs an algorithm
                              - rule: self.type != 'Standard' || (has(self.columns) && size(self.columns) == 1)
                                message: a Standard strategy needs exactly one column
                              - rule: self.type != 'Complex' || (has(self.columns) && size(self.columns) > 0)
                                message: a Complex strategy needs columns
                            type: object
                            required:
                              - type
                            properties:
                              type:
                                type: string
                                enum:
                                  - Standard
                                  - Complex
                                  - Hint
                                  - None
                                description: Standard reads one column, Complex several, Hint a value from the client, None nothing.
                              columns:
                                description: The sharding columns.
                                maxItems: 32
                                type: array
                                items:
                                  description: A column.
                                  minLength: 1
                                  maxLength: 128
                                  type: string
                              algorithm:
                                description: "Turns values into a target: INLINE, COMPLEX_INLINE, HINT_INLINE or INTERVAL."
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
                          keyGenerator:
                            description: Fills a column that an INSERT leaves out.
                            type: object
                            required:
                              - column
                              - algorithm
                            properties:
                              column:
                                description: The column to fill.
                                minLength: 1
                                maxLength: 128
                                type: string
                              algorithm:
                                description: SNOWFLAKE or UUID.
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
                          audit:
                            description: Checks that a statement must pass.
                            type: object
                            required:
                              - auditors
                              - allowHintDisable
                            properties:
                              auditors:
                                description: The checks.
                                maxItems: 8
                                type: array
                                items:
                                  description: DML_SHARDING_CONDITIONS.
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
                              allowHintDisable:
                                description: Whether a comment hint may switch the checks off.
                                type: boolean
                          referenceGroup:
                            description: "Tables that name the same group are bound: they shard alike, so joins stay within a shard."
                            minLength: 1
                            maxLength: 128
                            type: string
                          generation:
                            description: 1, or left out, until the table is resharded.
                            minimum: 1
                            type: integer
                          former:
                            description: Earlier layouts, oldest first.
                            type: array
                            items:
                              description: A layout that the rows have left.
                              type: object
                              required:
                                - placement
                                - nodes
                              properties:
                                placement:
                                  description: A hash of how it placed rows, by which a stale rule is known.
                                  type: string
                                nodes:
                                  description: Its tables that are kept, out of reach.
                                  maxItems: 4096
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
                                job:
                                  description: The id of the job that moved them, which therefore never runs again.
                                  type: string
                                rolledBack:
                                  description: That job made this layout, and was rolled back.
                                  type: boolean
                                abandoned:
                                  description: No job answers for its tables, as after one that was deleted before its cut-over.
                                  type: boolean
                live:
                  type: string
                  enum:
                    - Old
                    - New
                    - Restored
                  description: The tables that get the traffic. Restored is Old again.
                writingStopped:
                  description: The databases refuse writes to the live tables.
                  type: boolean
                cutOver:
                  description: The cut-overs, to the new tables and back.
                  type: object
                  required:
                    - attempts
                  properties:
                    attempts:
                      description: How often writes were held.
                      minimum: 0
                      type: integer
                    putOff:
                      description: Why the last attempt was undone or not made. The job tries again by itself.
                      type: object
                      required:
                        - reason
                        - message
                      properties:
                        reason:
                          description: The cause, as one CamelCase word.
                          type: string
                        message:
                          description: The cause.
                          type: string
                    pauseMilliseconds:
                      description: How long the last one that succeeded held writes.
                      minimum: 0
                      type: integer
                    time:
                      description: When that was.
                      format: date-time
                      type: string
                oldTables:
                  type: string
                  enum:
                    - Kept
                    - Dropped
                  description: What became of them after the commit.
                unreachedUnits:
                  description: Units of the old tables that were down at the commit. The job cleans them up once they answer.
                  type: array
                  items:
                    description: A storage unit.
                    minLength: 1
                    maxLength: 128
                    type: string
              default:
                observedGeneration: -1
{{- end }}
