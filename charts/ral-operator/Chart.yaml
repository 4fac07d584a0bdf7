apiVersion: v2
name: ral-operator
description: Shard and migrate live databases from Git, with RAL as a Kubernetes operator
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [postgresql, mysql, mariadb, sharding, migration, operator, gitops]
