# Generated from src/api by `npm run crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: encryptrules.ral-operator.io
spec:
  group: ral-operator.io
  scope: Namespaced
  names:
    kind: EncryptRule
    listKind: EncryptRuleList
    plural: encryptrules
    singular: encryptrule
    shortNames:
      - encr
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
        - name: Answering
          type: string
          jsonPath: .status.answering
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
          description: The encrypted columns of one logical table. An edit never makes stored values unreadable.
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
              description: How the columns of one logical table should be encrypted.
              type: object
              required:
                - database
                - table
                - columns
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
                      message: cannot be changed; create another EncryptRule
                  type: string
                columns:
                  description: The encrypted columns.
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
            status:
              description: The observed state. What is live is in the Topology, under encryptedTables.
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
                answering:
                  description: "Which form answers queries: Plain, Cipher, or Mixed where the columns differ."
                  type: string
              default:
                observedGeneration: -1
