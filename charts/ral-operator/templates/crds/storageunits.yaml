{{- /* Generated from src/api by `npm run crds`. */ -}}
{{- if .Values.crds.create }}
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: storageunits.ral-operator.io
  {{- include "ral.crdMetadata" . | nindent 2 }}
spec:
  group: ral-operator.io
  scope: Namespaced
  names:
    kind: StorageUnit
    listKind: StorageUnitList
    plural: storageunits
    singular: storageunit
    shortNames:
      - su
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
        - name: Role
          type: string
          jsonPath: .spec.role
        - name: Host
          type: string
          jsonPath: .spec.connection.host
          priority: 1
        - name: Version
          type: string
          jsonPath: .status.serverVersion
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
          description: "A real database: storage for a logical database, or the source of a migration."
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
              description: The desired storage unit.
              x-kubernetes-validations:
                - rule: has(self.database) == (self.role == 'Storage')
                  message: set database for the role Storage, and leave it out for the role MigrationSource
              type: object
              required:
                - name
                - connection
              properties:
                role:
                  type: string
                  enum:
                    - Storage
                    - MigrationSource
                  description: Storage holds the tables of one logical database. MigrationSource is only read, by migration jobs.
                  default: Storage
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; create another StorageUnit
                database:
                  description: "The logical database that this belongs to: the spec.name of a LogicalDatabase."
                  minLength: 1
                  maxLength: 128
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; create another resource instead
                  type: string
                name:
                  description: The name that rules and jobs use.
                  minLength: 1
                  maxLength: 128
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: cannot be changed; create another StorageUnit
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
                serverVersion:
                  description: The version that the server reported.
                  type: string
                connection:
                  description: "The live connection: the last one that worked. A lost Topology is rebuilt from it."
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
              default:
                observedGeneration: -1
{{- end }}
