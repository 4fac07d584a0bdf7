# Generated from src/api by `npm run crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: shardingrules.ral-operator.io
spec:
  group: ral-operator.io
  scope: Namespaced
  names:
    kind: ShardingRule
    listKind: ShardingRuleList
    plural: shardingrules
    singular: shardingrule
    shortNames:
      - shr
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
          jsonPath: .spec.database
        - name: Table
          type: string
          jsonPath: .spec.table
        - name: Shards
          type: integer
          jsonPath: .status.shards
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
          description: Where the rows of one logical table belong. An edit never reroutes rows that have not moved.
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
              description: The desired placement of one logical table. Set one of auto, dataNodes and broadcast.
              x-kubernetes-validations:
                - rule: "[has(self.auto), has(self.dataNodes), has(self.broadcast) && self.broadcast].exists_one(chosen, chosen)"
                  message: set exactly one of auto, dataNodes and broadcast
                - rule: has(self.dataNodes) || !(has(self.databaseStrategy) || has(self.tableStrategy))
                  message: databaseStrategy and tableStrategy go with dataNodes
              type: object
              required:
                - database
                - table
              properties:
                database:
                  description: "The logical database that this belongs to: the spec.name of a LogicalDatabase."
                  minLength: 1
                  maxLength: 128
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; create another resource instead
                  type: string
                table:
                  description: The logical table.
                  minLength: 1
                  maxLength: 128
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; create another ShardingRule
                  type: string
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
                broadcast:
                  description: Keep a whole copy of the table on every data source.
                  type: boolean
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
                resharding:
                  description: What an edit that would move rows does. With this section, a table that has had no rule stays where it is until it is resharded. The fields beside policy are those of the jobs that Automatic starts.
                  type: object
                  required:
                    - policy
                  properties:
                    policy:
                      type: string
                      enum:
                        - Manual
                        - Automatic
                      description: Manual waits for a ReshardingJob. Automatic starts one.
                    goal:
                      type: string
                      enum:
                        - Synced
                        - Applied
                        - Committed
                        - RolledBack
                      description: How far the job goes. Defaults to Committed.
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
                shards:
                  description: The number of physical tables in the live layout.
                  minimum: 0
                  type: integer
                layout:
                  description: The live layout. A lost Topology is rebuilt from it.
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
              default:
                observedGeneration: -1
