# Generated from src/api by `npm run crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: topologies.ral-operator.io
spec:
  group: ral-operator.io
  scope: Namespaced
  names:
    kind: Topology
    listKind: TopologyList
    plural: topologies
    singular: topology
    shortNames:
      - topo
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
        - name: Version
          type: integer
          jsonPath: .spec.version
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
          description: The live storage units and table layouts of one logical database, as the operator publishes them.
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
              description: What is live. Written by the operator alone.
              type: object
              required:
                - format
                - database
                - version
                - storageUnits
                - tables
              properties:
                format:
                  description: The version of this stored format.
                  minimum: 1
                  type: integer
                database:
                  description: "The logical database that this belongs to: the spec.name of a LogicalDatabase."
                  minLength: 1
                  maxLength: 128
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; create another resource instead
                  type: string
                version:
                  description: Goes up with every change.
                  minimum: 0
                  x-kubernetes-validations:
                    - rule: self >= oldSelf
                      message: a Topology never goes back to an earlier version
                  type: integer
                storageUnits:
                  description: The live storage units, by name.
                  maxItems: 4096
                  type: array
                  items:
                    description: A storage unit.
                    type: object
                    required:
                      - name
                      - connection
                    properties:
                      name:
                        description: The name of the unit.
                        minLength: 1
                        maxLength: 128
                        type: string
                      connection:
                        description: How to reach the real database.
                        type: object
                        required:
                          - host
                          - port
                          - database
                          - user
                        properties:
                          engine:
                            type: string
                            enum:
                              - PostgreSQL
                              - MySQL
                            description: The kind of server; MySQL covers MariaDB. Defaults to PostgreSQL.
                          host:
                            description: The host name or address of the server.
                            minLength: 1
                            maxLength: 253
                            type: string
                          port:
                            description: The TCP port of the server.
                            minimum: 1
                            maximum: 65535
                            type: integer
                          database:
                            description: The name of the database on that server.
                            minLength: 1
                            maxLength: 128
                            type: string
                          user:
                            description: The user to log in as.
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
                          tls:
                            description: Encryption of the connection.
                            type: object
                            required:
                              - mode
                            properties:
                              mode:
                                type: string
                                enum:
                                  - disable
                                  - prefer
                                  - require
                                  - verify-ca
                                  - verify-full
                                description: As sslmode in libpq. Without a tls section, prefer.
                              caSecretRef:
                                description: PEM certificates to trust in place of the system ones.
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
                              allowPublicKeyRetrieval:
                                description: Whether MySQL may get the password without TLS, under a key that nothing verifies.
                                type: boolean
                          timeoutMilliseconds:
                            description: How long to wait for a connection. Defaults to 30000.
                            minimum: 1
                            type: integer
                      pool:
                        description: The connections that each proxy keeps to this unit.
                        type: object
                        properties:
                          maxSize:
                            description: Connections, at most. Defaults to 50.
                            minimum: 1
                            maximum: 2147483647
                            type: integer
                          minSize:
                            description: Idle ones that are kept, up to maxSize. Defaults to 0.
                            minimum: 0
                            maximum: 2147483647
                            type: integer
                          idleTimeoutMilliseconds:
                            description: How long the others may idle; 0 for ever. Defaults to 60000.
                            minimum: 0
                            maximum: 2147483647
                            type: integer
                          maxLifetimeMilliseconds:
                            description: The age at which one is replaced; 0 for never. Defaults to 1800000.
                            minimum: 0
                            maximum: 2147483647
                            type: integer
                readwriteGroups:
                  description: The live read/write splitting groups, by name.
                  maxItems: 2048
                  type: array
                  items:
                    description: A write unit with its replicas.
                    type: object
                    required:
                      - name
                      - writeUnit
                      - readUnits
                      - disabledReadUnits
                      - loadBalancer
                      - readsInTransaction
                    properties:
                      name:
                        description: The name of the group, which rules and jobs use like that of a storage unit.
                        minLength: 1
                        maxLength: 128
                        type: string
                      writeUnit:
                        description: The storage unit that takes writes and locking reads.
                        minLength: 1
                        maxLength: 128
                        type: string
                      readUnits:
                        description: Its replicas.
                        minItems: 1
                        maxItems: 64
                        type: array
                        items:
                          description: A storage unit.
                          minLength: 1
                          maxLength: 128
                          type: string
                      disabledReadUnits:
                        description: Read units that get no reads. If all are listed, the write unit gets them.
                        maxItems: 64
                        type: array
                        items:
                          description: A storage unit.
                          minLength: 1
                          maxLength: 128
                          type: string
                      loadBalancer:
                        description: "Picks a read unit: ROUND_ROBIN (the default), RANDOM or WEIGHT."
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
                      readsInTransaction:
                        type: string
                        enum:
                          - Primary
                          - Fixed
                          - Dynamic
                        description: "Where a transaction that has not written reads: the write unit (Primary, the default), one read unit, or any."
                firstUnit:
                  description: The write unit of the first data source. If left out, the first by name.
                  minLength: 1
                  maxLength: 128
                  type: string
                tables:
                  description: The live layouts, by name.
                  maxItems: 10000
                  type: array
                  items:
                    description: Where the rows of one logical table are.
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
                encryptedTables:
                  description: The tables with encrypted columns, by name.
                  maxItems: 4096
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
                claims:
                  description: What jobs are working on.
                  maxItems: 1024
                  type: array
                  items:
                    description: Tables that a job is working on. No other job may, and proxies refuse DDL on them.
                    type: object
                    required:
                      - job
                      - tables
                    properties:
                      job:
                        description: The job, as Kind/name. A ShardingRule or the Topology itself may hold a table too.
                        type: string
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
                digest:
                  description: A hash of the other fields, by which the operator knows its own work from an edit.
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
              default:
                observedGeneration: -1
