# A patch for the ConfigMap argocd-cm. The scripts need none of Lua's standard libraries.
apiVersion: v1
kind: ConfigMap
metadata:
  name: argocd-cm
data:
  resource.customizations.health.ral-operator.io_LogicalDatabase: &health |
    local status = obj.status or {}
    local conditions = {}
    for _, condition in ipairs(status.conditions or {}) do
      conditions[condition.type] = condition
    end
    local function holds(type)
      return conditions[type] ~= nil and conditions[type].status == "True"
    end

    local ready = conditions.Ready
    if ready == nil or status.observedGeneration ~= obj.metadata.generation then
      return { status = "Progressing", message = "Waiting for the operator to see this spec." }
    end
    local function report(health)
      return { status = health, message = ready.message }
    end

    -- A check only has to exist before its job's wave. The job reports the wait for it, and its own stall.
    if obj.kind == "ConsistencyCheck" and (not holds("Stalled") or ready.reason == "JobStalled") then
      return report("Healthy")
    end
    if holds("Stalled") then
      return report("Degraded")
    end
    if holds("Reconciling") then
      return report("Progressing")
    end
    -- What is paused is Healthy too: Suspended would hold the sync open, and keep out the commit that resumes it.
    return report("Healthy")
  resource.customizations.health.ral-operator.io_StorageUnit: *health
  resource.customizations.health.ral-operator.io_ReadwriteSplittingRule: *health
  resource.customizations.health.ral-operator.io_ShardingRule: *health
  resource.customizations.health.ral-operator.io_EncryptRule: *health
  resource.customizations.health.ral-operator.io_TrafficRule: *health
  resource.customizations.health.ral-operator.io_ComputeNode: *health
  resource.customizations.health.ral-operator.io_ComputeNodeLabel: *health
  resource.customizations.health.ral-operator.io_EngineConfig: *health
  resource.customizations.health.ral-operator.io_Topology: *health
  resource.customizations.health.ral-operator.io_MigrationJob: *health
  resource.customizations.health.ral-operator.io_EncryptionJob: *health
  resource.customizations.health.ral-operator.io_ReshardingJob: *health
  resource.customizations.health.ral-operator.io_ConsistencyCheck: *health

  # Each action makes the edit that its RAL statement makes.
  resource.customizations.actions.ral-operator.io_MigrationJob: &actions |
    discovery.lua: |
      local phase = (obj.status or {}).phase or "Pending"
      local ending = { Committing = true, Committed = true, RollingBack = true, RolledBack = true, Finished = true }
      local open = not ending[phase] and obj.spec.goal ~= "RolledBack"
      local suspended = obj.spec.suspend == true
      local actions = {
        suspend = { disabled = not open or suspended },
        resume = { disabled = not open or not suspended },
      }
      if obj.kind ~= "ConsistencyCheck" then
        -- Earlier, a click would commit at a moment that nobody chose, perhaps while the source is still written to.
        actions.commit = { disabled = phase ~= "Following" or obj.spec.goal == "Committed" or not open }
        actions["roll-back"] = { disabled = not open }
      end
      if obj.kind == "ReshardingJob" then
        actions.apply = { disabled = phase ~= "Following" or (obj.spec.goal or "Synced") ~= "Synced" }
        actions.commit = { disabled = phase ~= "Applied" or obj.spec.goal == "Committed" or not open }
      end
      return actions
    definitions:
      - name: suspend
        action.lua: |
          obj.spec.suspend = true
          return obj
      - name: resume
        action.lua: |
          obj.spec.suspend = nil
          return obj
      - name: apply
        action.lua: |
          obj.spec.goal = "Applied"
          obj.spec.suspend = nil
          return obj
      - name: commit
        action.lua: |
          obj.spec.goal = "Committed"
          obj.spec.suspend = nil
          return obj
      - name: roll-back
        action.lua: |
          obj.spec.goal = "RolledBack"
          obj.spec.force = nil
          return obj
  resource.customizations.actions.ral-operator.io_ReshardingJob: *actions
  resource.customizations.actions.ral-operator.io_ConsistencyCheck: *actions
  resource.customizations.actions.ral-operator.io_EncryptionJob: |
    discovery.lua: |
      local phase = (obj.status or {}).phase or "Pending"
      local goal = obj.spec.goal or "Applied"
      local ending = { Committing = true, Committed = true, RollingBack = true, RolledBack = true }
      local open = not ending[phase] and goal ~= "RolledBack"
      local suspended = obj.spec.suspend == true
      return {
        suspend = { disabled = not open or suspended },
        resume = { disabled = not open or not suspended },
        fill = { disabled = not open or goal ~= "Prepared" },
        apply = { disabled = not open or (goal ~= "Prepared" and goal ~= "Synced") },
        commit = { disabled = not open or phase ~= "Applied" or goal == "Committed" },
        ["roll-back"] = { disabled = not open },
      }
    definitions:
      - name: suspend
        action.lua: |
          obj.spec.suspend = true
          return obj
      - name: resume
        action.lua: |
          obj.spec.suspend = nil
          return obj
      - name: fill
        action.lua: |
          obj.spec.goal = "Synced"
          obj.spec.suspend = nil
          return obj
      - name: apply
        action.lua: |
          obj.spec.goal = "Applied"
          obj.spec.suspend = nil
          return obj
      - name: commit
        action.lua: |
          obj.spec.goal = "Committed"
          obj.spec.suspend = nil
          return obj
      - name: roll-back
        action.lua: |
          obj.spec.goal = "RolledBack"
          obj.spec.force = nil
          return obj
