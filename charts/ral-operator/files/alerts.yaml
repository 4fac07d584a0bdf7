# Every operator replica reports the same resources and jobs, hence the max.
groups:
  - name: ral-operator
    rules:
      - alert: RalNoLeader
        expr: max by (namespace) (ral_leader) == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No operator replica leads.
          description: Edits to rules do not go live, and no worker is started. See the operator's log and the Lease ral-operator-leader.
      - alert: RalOperatorDown
        expr: max by (namespace) (max_over_time(ral_leader[1h])) unless max by (namespace) (ral_leader)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No operator replica answers.
          description: Its jobs stand still while their sources keep their log, and no other alert about them can fire. See the operator's Pods.
      - alert: RalReconcileFailing
        expr: sum by (namespace, kind) (rate(ral_reconcile_total{result="failed"}[5m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Passes over a {{ $labels.kind }} keep failing.
          description: A database or the API server may be out of reach. kubectl get {{ $labels.kind }} shows the cause.
      - alert: RalWorkQueueBacklog
        expr: max by (namespace, kind) (ral_work_queue_depth) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The operator does not keep up with {{ $labels.kind }} resources.
          description: Look for databases that answer slowly, and at the operator's CPU.
      - alert: RalResourceStalled
        # A failed check stays as a record. RalCheckFailed looks at the last one only.
        expr: max by (namespace, kind, name, reason) (ral_resource_stalled{kind!="ConsistencyCheck"}) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The {{ $labels.kind }} {{ $labels.name }} is stalled with {{ $labels.reason }}.
          description: kubectl get {{ $labels.kind }} {{ $labels.name }} shows the remedy.
  - name: ral-jobs
    rules:
      - alert: RalJobRetainsLog
        expr: max by (namespace, kind, name) (ral_job_retained_log_bytes) > 10 * 2^30
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The job {{ $labels.name }} makes its source keep {{ $value | humanize1024 }}B of log.
          description: The source's disk may fill up. Get the job going, or roll it back.
      - alert: RalJobBehind
        expr: >-
          max by (namespace, kind, name) (ral_job_synced) == 0
          and max by (namespace, kind, name) (ral_job_phase{phase="Following"})
          unless max by (namespace, kind, name) (ral_job_suspended) == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The job {{ $labels.name }} does not keep up with its source.
          description: See its status, its lag and the limits in the migration rule.
      - alert: RalJobWithoutWorker
        expr: max by (namespace, kind, name) (ral_job_waiting_for_worker) == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The worker of the job {{ $labels.name }} does not start.
          description: Its Pod may be unschedulable or crashing. The job's status says how to find it.
      - alert: RalCheckFailed
        expr: max by (namespace, kind, name, result) (ral_job_check_result{result!="Match"}) == 1
        labels:
          severity: warning
        annotations:
          summary: The last check of the job {{ $labels.name }} ended with {{ $labels.result }}.
          description: The job cannot be committed. kubectl get consistencychecks names the cause.
      - alert: RalCutOverPutOff
        expr: max by (namespace, kind, name) (ral_job_cut_over_put_off) == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The job {{ $labels.name }} keeps putting off its cut-over.
          description: Each attempt may make writers wait. kubectl get {{ $labels.kind }} {{ $labels.name }} names the transaction or the proxy.
      - alert: RalWritesBlocked
        expr: max by (namespace, kind, name) (ral_job_writes_blocked) == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The job {{ $labels.name }} blocks writes to its tables.
          description: Run RESTORE RESHARDING SOURCE WRITING if they were stopped. Otherwise check that the job has an operator or a worker.
  - name: ral-proxy
    rules:
      - alert: RalTransactionUnresolved
        expr: max by (namespace, database, type) (ral_unresolved_transactions) > 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $value }} branches of {{ $labels.type }} transactions on {{ $labels.database }} are unresolved."
          description: They hold up their rows, and jobs on their tables. SHOW UNRESOLVED TRANSACTIONS gives the cause.
      - alert: RalPoolExhausted
        expr: ral_proxy_pool_waiting_clients > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Clients wait for connections to {{ $labels.unit }} of {{ $labels.database }}.
          description: Look for long transactions and a server that does not answer, or raise pool.maxSize of the StorageUnit.
      - alert: RalQueriesFailing
        # Connection, resource, operator intervention, system and internal errors. Applications cause the others.
        expr: >-
          sum by (namespace, database) (rate(ral_proxy_query_errors_total{class=~"08|53|57|58|XX"}[5m]))
          / sum by (namespace, database) (rate(ral_proxy_query_duration_seconds_count[5m])) > 0.05
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $value | humanizePercentage }} of the statements on {{ $labels.database }} fail."
          description: See the status of its storage units, and the proxies' logs.
      - alert: RalProxyWithoutWorkerId
        expr: ral_proxy_worker_id_held == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: The proxy {{ $labels.instance }} refuses to generate SNOWFLAKE keys.
          description: It cannot renew its Lease. Check that it reaches the API server.
