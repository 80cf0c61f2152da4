# For each rule, a time at which it is silent and one at which it fires. Samples are a minute apart.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - series: up{job="hubkey"}
        values: 1x4 0x10
      - series: up{job="other"}
        values: 0x15
    alert_rule_test:
      - {alertname: HubkeyDown, eval_time: 6m}
      - alertname: HubkeyDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: hubkey, severity: critical}
            exp_annotations:
              summary: hubkeyd does not answer.

  - interval: 1m
    input_series:
      - series: hubkey_store_up
        values: 1 0 1 1 0x5
    alert_rule_test:
      - {alertname: HubkeyStoreDown, eval_time: 1m}
      - alertname: HubkeyStoreDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The store is unavailable, so nothing is signed or verified. The log has the cause.

  - interval: 1m
    input_series:
      - series: hubkey_store_errors_total{kind="full"}
        values: 0x4 3x5
    alert_rule_test:
      - {alertname: HubkeyStoreFull, eval_time: 4m}
      - alertname: HubkeyStoreFull
        eval_time: 6m
        exp_alerts:
          - exp_labels: {kind: full, severity: critical}
            exp_annotations:
              summary: The store's disk is full, or --max-nonces is reached, so no message is accepted.

  - interval: 1m
    input_series:
      - series: hubkey_store_errors_total{kind="unavailable"}
        values: 0 9x19 10+1x20
    alert_rule_test:
      - {alertname: HubkeyStoreErrors, eval_time: 12m}
      - alertname: HubkeyStoreErrors
        eval_time: 35m
        exp_alerts:
          - exp_labels: {kind: unavailable, severity: warning}
            exp_annotations:
              summary: Calls keep failing because of the store. The log has the cause.

  - interval: 1m
    input_series:
      - series: hubkey_delegation_remaining_seconds
        values: 605000-60x10
    alert_rule_test:
      - {alertname: HubkeyDelegationExpiring, eval_time: 3m}
      - alertname: HubkeyDelegationExpiring
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The delegation has under a week left. Run hubkey renew.

  - interval: 1m
    input_series:
      - series: hubkey_state{state="ACTIVE"}
        values: 1 1 0
      - series: hubkey_state{state="LAPSED"}
        values: 0 0 1
    alert_rule_test:
      - {alertname: HubkeyKeyUnusable, eval_time: 1m}
      - alertname: HubkeyKeyUnusable
        eval_time: 2m
        exp_alerts:
          - exp_labels: {state: LAPSED, severity: critical}
            exp_annotations:
              summary: The server's key is LAPSED. Run hubkey status.

  - interval: 1m
    input_series:
      - series: hubkey_warnings
        values: 0 1x20
    alert_rule_test:
      - {alertname: HubkeyNeedsAttention, eval_time: 10m}
      - alertname: HubkeyNeedsAttention
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The server's status has a warning. Run hubkey status.

  - interval: 1m
    input_series:
      - series: hubkey_peer_lag_seconds
        values: 0+60x10
    alert_rule_test:
      - {alertname: HubkeyPeerLagging, eval_time: 5m}
      - alertname: HubkeyPeerLagging
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A peer has not been heard for five minutes, so revocations may be late.

  - interval: 1m
    input_series:
      - series: hubkey_stale
        values: 1 0 0 1x5
    alert_rule_test:
      - {alertname: HubkeyStale, eval_time: 0m}
      - alertname: HubkeyStale
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No peer has been heard within --max-staleness, so every message is refused.

  - interval: 1m
    input_series:
      - series: hubkey_verdicts_total{reason="KEY_REVOKED"}
        values: 0x4 1x5
      - series: hubkey_verdicts_total{reason="ACCEPTED"}
        values: 0+9x10
    alert_rule_test:
      - {alertname: HubkeyRevokedKeyInUse, eval_time: 4m}
      - alertname: HubkeyRevokedKeyInUse
        eval_time: 6m
        exp_alerts:
          - exp_labels: {reason: KEY_REVOKED, severity: warning}
            exp_annotations:
              summary: Messages are arriving under a revoked key. They were refused.

  - interval: 1m
    input_series:
      - series: hubkey_call_duration_seconds_bucket{method="Verify", le="0.25"}
        values: 0+100x15 1590+90x20
      - series: hubkey_call_duration_seconds_bucket{method="Verify", le="1"}
        values: 0+100x36
      - series: hubkey_call_duration_seconds_bucket{method="Verify", le="+Inf"}
        values: 0+100x36
    alert_rule_test:
      - {alertname: HubkeyVerifySlow, eval_time: 15m}
      - alertname: HubkeyVerifySlow
        eval_time: 30m
        exp_alerts:
          - exp_labels: {method: Verify, severity: warning}
            exp_annotations:
              summary: Over one Verify call in a hundred takes more than 250 ms.

  - interval: 1m
    input_series:
      - series: hubkey_call_errors_total{code="ResourceExhausted"}
        values: 0+6x15 200+600x20
    alert_rule_test:
      - {alertname: HubkeySheddingLoad, eval_time: 15m}
      - alertname: HubkeySheddingLoad
        eval_time: 30m
        exp_alerts:
          - exp_labels: {code: ResourceExhausted, severity: warning}
            exp_annotations:
              summary: Calls are being refused for overload.

  - interval: 1m
    input_series:
      - series: hubkey_failing_links
        values: 0 1 1 0 1x16
      - series: hubkey_unheard_hubs{cause="SILENT"}
        values: 0 2x19
      - series: hubkey_unheard_hubs{cause="NO_WITNESS"}
        values: 5x20
    alert_rule_test:
      - {alertname: HubkeyLinkFailing, eval_time: 8m}
      - alertname: HubkeyLinkFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A link to another server keeps failing, so revocations may not cross it. Run hubkey status.
      - {alertname: HubkeyWitnessSilent, eval_time: 15m}
      - alertname: HubkeyWitnessSilent
        eval_time: 17m
        exp_alerts:
          - exp_labels: {cause: SILENT, severity: warning}
            exp_annotations:
              summary: No witness answers for a hub in use, so its theft may go unheard of. Run hubkey status.

  - interval: 1m
    input_series:
      - series: hubkey_delegation_remaining_seconds
        values: 80000x30
      - series: hubkey_schedule_remaining_seconds
        values: 2600000x4 2590000x25
      - series: hubkey_schedule_lifetime_seconds
        values: 86400x30
      - series: hubkey_schedule_overdue
        values: 0x4 1x25
      - series: hubkey_exposure_seconds
        values: 86400x4 900000x25
      - series: hubkey_schedule_witness{state="RELEASING",witness="https://one.example"}
        values: 1x30
      - series: hubkey_schedule_witness{state="SILENT",witness="https://two.example"}
        values: 0x4 1x25
    alert_rule_test:
      - {alertname: HubkeyDelegationExpiring, eval_time: 25m}
      - {alertname: HubkeyScheduleEnding, eval_time: 4m}
      - {alertname: HubkeyReleaseMissed, eval_time: 4m}
      - {alertname: HubkeyWitnessNotReleasing, eval_time: 18m}
      - {alertname: HubkeyExposureLong, eval_time: 18m}
      - alertname: HubkeyScheduleEnding
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The schedule has under 30 days left. Run hubkey renew.
      - alertname: HubkeyReleaseMissed
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No witness has released the next entry, so the hub will stop signing. Run hubkey status.
      - alertname: HubkeyWitnessNotReleasing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, state: SILENT, witness: "https://two.example"}
            exp_annotations:
              summary: The witness https://two.example is SILENT. Run hubkey status.
      - alertname: HubkeyExposureLong
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: info}
            exp_annotations:
              summary: An older delegation, or an entry released early, outlasts the schedule's lifetime.
