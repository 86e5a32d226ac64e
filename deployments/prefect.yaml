# Updip's flows on a process work pool. The manual's "Clusters and work pools" gives the steps.
#
#   prefect work-pool create updip --type process
#   prefect deploy --all --prefect-file prefect.yaml
#   prefect worker start --pool updip
name: updip

# Nothing is fetched: the worker's environment has Updip installed.
pull: []

definitions:
  deployment: &deployment
    name: pool
    # Runs with this tag are marked Crashed when their heartbeat stops.
    tags: [updip]
    work_pool:
      name: updip
      job_variables:
        # Relative paths start where you deployed. The default is a temporary folder, which would take results with it.
        working_dir: "{{ $PWD }}"
        env:
          PREFECT_FLOWS_HEARTBEAT_FREQUENCY: "30"
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"

deployments:
  - <<: *deployment
    entrypoint: updip.flows.study_flows.run_study
  - <<: *deployment
    entrypoint: updip.flows.study_flows.interpret
  - <<: *deployment
    entrypoint: updip.flows.study_flows.characterise_reservoir
  - <<: *deployment
    entrypoint: updip.flows.study_flows.forecast_ensemble
  - <<: *deployment
    entrypoint: updip.flows.study_flows.match_history
  - <<: *deployment
    entrypoint: updip.flows.study_flows.forecast_from_voxels
  - <<: *deployment
    entrypoint: updip.flows.study_flows.mesh_seismic
  - <<: *deployment
    entrypoint: updip.flows.study_flows.measure_diffusion
  - <<: *deployment
    entrypoint: updip.flows.study_flows.rank_storage_models
  - <<: *deployment
    entrypoint: updip.flows.study_flows.demo
