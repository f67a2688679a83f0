# A production instance. Copy this file to $DAGSTER_HOME.
storage:
  postgres:
    postgres_url:
      env: DAGSTER_POSTGRES_URL

concurrency:
  runs:
    max_concurrent_runs: 2  # each run uses all cores and, for a large network, gigabytes

run_queue:  # runs go back into the queue while a dead code server is started again
  max_user_code_failure_retries: 10
  user_code_failure_retry_delay: 30

run_monitoring:
  enabled: true
  max_runtime_seconds: 7200

retention:
  sensor:
    purge_after_days:
      skipped: 7

telemetry:
  enabled: false
nux:
  enabled: false
