# Generated from src/api by `npm run crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: encryptionjobs.ral-operator.io
spec:
  group: ral-operator.io
  scope: Namespaced
  names:
    kind: EncryptionJob
    listKind: EncryptionJobList
    plural: encryptionjobs
    singular: encryptionjob
    shortNames:
      - encj
    categories:
      - ral
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Action
          type: string
          jsonPath: .spec.action
        - name: Table
          type: string
          jsonPath: .spec.table
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Rows
          type: integer
          jsonPath: .status.progress.rowsCopied
        - name: Percent
          type: integer
          jsonPath: .status.progress.percent
        - name: Rate
          type: integer
          jsonPath: .status.progress.rowsPerSecond
          priority: 1
        - name: Left
          type: integer
          jsonPath: .status.progress.secondsLeft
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
          description: Encrypts, decrypts or re-encrypts a live table. A finished job stays as a record and never runs again.
          x-kubernetes-validations:
            - rule: self.spec.goal == oldSelf.spec.goal || !(has(oldSelf.status) && has(oldSelf.status.phase) && oldSelf.status.phase in ['Committing', 'Committed', 'RollingBack', 'RolledBack'])
              message: goal cannot change once a commit or rollback has begun; delete this job and create another
            - rule: "!(has(oldSelf.status) && has(oldSelf.status.phase) && oldSelf.status.phase in ['Committing', 'Committed', 'RollingBack', 'RolledBack']) || (has(self.spec.removePlaintext) && self.spec.removePlaintext) == (has(oldSelf.spec.removePlaintext) && oldSelf.spec.removePlaintext)"
              message: removePlaintext cannot change once a commit or rollback has begun; create another job
            - rule: self.spec.goal == oldSelf.spec.goal || !(self.spec.goal in ['Prepared', 'Synced']) || !(has(oldSelf.status) && has(oldSelf.status.phase) && oldSelf.status.phase in ['Applied'])
              message: the new forms already answer; set goal to RolledBack to go back
            - rule: "!(has(oldSelf.status) && has(oldSelf.status.phase) && oldSelf.status.phase != 'Pending') || (has(self.spec.columns) == has(oldSelf.spec.columns) && (!has(self.spec.columns) || self.spec.columns == oldSelf.spec.columns))"
              message: columns cannot change once the job has begun; roll this job back and create another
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
              description: What to do with the encrypted columns of a table, and how far to go.
              x-kubernetes-validations:
                - rule: "!has(self.columns) || self.action == 'Reencrypt'"
                  message: columns goes with the action Reencrypt
                - rule: "!has(self.queryWithCipherColumn) || has(self.columns)"
                  message: queryWithCipherColumn goes with columns
                - rule: "!has(self.removePlaintext) || !self.removePlaintext || self.action == 'Encrypt'"
                  message: removePlaintext goes with the action Encrypt
              type: object
              required:
                - database
                - table
                - action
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
                  description: The logical table. It needs an EncryptRule.
                  minLength: 1
                  maxLength: 128
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; roll this job back and create another
                  type: string
                action:
                  type: string
                  enum:
                    - Encrypt
                    - Decrypt
                    - Reencrypt
                  description: Encrypt fills the cipher columns, Decrypt the plain ones. Reencrypt changes keys or algorithms.
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; roll this job back and create another
                columns:
                  description: "For Reencrypt: the new rule, read once when the job begins. Defaults to the EncryptRule's."
                  minItems: 1
                  maxItems: 256
                  type: array
                  items:
                    description: A logical column, and the physical columns that store it.
                    type: object
                    required:
                      - name
                      - cipher
                    properties:
                      name:
                        description: The name that applications use.
                        minLength: 1
                        maxLength: 128
                        type: string
                      dataType:
                        description: Its type. A plain column's own goes first. If there is neither, text.
                        minLength: 1
                        maxLength: 128
                        type: string
                      plain:
                        description: Holds the value itself. Defaults to a column with the logical name, if any.
                        type: object
                        required:
                          - column
                        properties:
                          column:
                            description: Its name. A missing column is added.
                            minLength: 1
                            maxLength: 128
                            type: string
                          dataType:
                            description: The type to add it with. If left out, one that holds every value.
                            minLength: 1
                            maxLength: 128
                            type: string
                      cipher:
                        description: Holds the ciphertext.
                        type: object
                        required:
                          - column
                          - algorithm
                        properties:
                          column:
                            description: Its name. A missing column is added.
                            minLength: 1
                            maxLength: 128
                            type: string
                          dataType:
                            description: The type to add it with. If left out, one that holds every value.
                            minLength: 1
                            maxLength: 128
                            type: string
                          algorithm:
                            description: How a value takes this form.
                            x-kubernetes-validations:
                              - rule: "!has(self.properties) || !('aes-gcm-key' in self.properties || 'aes-key-value' in self.properties || 'hmac-key' in self.properties || 'rc4-key-value' in self.properties || 'salt' in self.properties || 'sm3-salt' in self.properties || 'sm4-iv' in self.properties || 'sm4-key' in self.properties)"
                                message: a key or salt belongs in a Secret; name it under secretProperties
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
                              secretProperties:
                                type: object
                                additionalProperties:
                                  description: Where the value is kept.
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
                                description: Keys and salts by property, each as the name and key of a Secret.
                      assistedQuery:
                        description: Holds a digest by which = and IN find rows.
                        type: object
                        required:
                          - column
                          - algorithm
                        properties:
                          column:
                            description: Its name. A missing column is added.
                            minLength: 1
                            maxLength: 128
                            type: string
                          dataType:
                            description: The type to add it with. If left out, one that holds every value.
                            minLength: 1
                            maxLength: 128
                            type: string
                          algorithm:
                            description: How a value takes this form.
                            x-kubernetes-validations:
                              - rule: "!has(self.properties) || !('aes-gcm-key' in self.properties || 'aes-key-value' in self.properties || 'hmac-key' in self.properties || 'rc4-key-value' in self.properties || 'salt' in self.properties || 'sm3-salt' in self.properties || 'sm4-iv' in self.properties || 'sm4-key' in self.properties)"
                                message: a key or salt belongs in a Secret; name it under secretProperties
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
                              secretProperties:
                                type: object
                                additionalProperties:
                                  description: Where the value is kept.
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
                                description: Keys and salts by property, each as the name and key of a Secret.
                      likeQuery:
                        description: Holds a digest by which LIKE finds rows.
                        type: object
                        required:
                          - column
                          - algorithm
                        properties:
                          column:
                            description: Its name. A missing column is added.
                            minLength: 1
                            maxLength: 128
                            type: string
                          dataType:
                            description: The type to add it with. If left out, one that holds every value.
                            minLength: 1
                            maxLength: 128
                            type: string
                          algorithm:
                            description: How a value takes this form.
                            x-kubernetes-validations:
                              - rule: "!has(self.properties) || !('aes-gcm-key' in self.properties || 'aes-key-value' in self.properties || 'hmac-key' in self.properties || 'rc4-key-value' in self.properties || 'salt' in self.properties || 'sm3-salt' in self.properties || 'sm4-iv' in self.properties || 'sm4-key' in self.properties)"
                                message: a key or salt belongs in a Secret; name it under secretProperties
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
                              secretProperties:
                                type: object
                                additionalProperties:
                                  description: Where the value is kept.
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
                                description: Keys and salts by property, each as the name and key of a Secret.
                      queryWithCipherColumn:
                        description: Overrides the table's setting.
                        type: boolean
                      exactMatch:
                        description: Lets the cipher, which compares text exactly, take over from a plain column whose collation does not.
                        type: boolean
                queryWithCipherColumn:
                  description: False lets the plain column answer, where there is one. Defaults to true.
                  type: boolean
                goal:
                  type: string
                  enum:
                    - Prepared
                    - Synced
                    - Applied
                    - Committed
                    - RolledBack
                  description: Prepared writes the old and the new forms. Synced also fills and verifies the new ones. Applied lets them answer. Committed verifies again and ends the job. RolledBack ends it with the old forms.
                  default: Applied
                removePlaintext:
                  description: "For Encrypt: at the commit, stop writing the plain columns and empty them."
                  type: boolean
                suspend:
                  description: Pause filling and verifying. All forms stay current.
                  type: boolean
                force:
                  description: Commit on the first verification alone, unless plaintext is removed.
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
              description: The observed state. progress counts the present pass over the rows, or the last one.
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
                phase:
                  type: string
                  enum:
                    - Pending
                    - Preparing
                    - Prepared
                    - Filling
                    - Indexing
                    - Verifying
                    - Synced
                    - Applied
                    - Committing
                    - Committed
                    - RollingBack
                    - RolledBack
                  description: How far the job has come. A problem leaves the phase and sets Stalled.
                encryption:
                  description: The forms that it asks to have published.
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
