# Example Prometheus rules for a scrape job named "hubkey". See docs/operations.md.
groups:
  - name: hubkey
    rules:
      - alert: HubkeyDown
        expr: up{job="hubkey"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: hubkeyd does not answer.

      - alert: HubkeyStoreDown
        expr: hubkey_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The store is unavailable, so nothing is signed or verified. The log has the cause.

      - alert: HubkeyStoreFull
        expr: increase(hubkey_store_errors_total{kind="full"}[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: The store's disk is full, or --max-nonces is reached, so no message is accepted.

      - alert: HubkeyStoreErrors
        expr: increase(hubkey_store_errors_total{kind="unavailable"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Calls keep failing because of the store. The log has the cause.

      - alert: HubkeyDelegationExpiring
        expr: hubkey_delegation_remaining_seconds < 7 * 86400 unless hubkey_schedule_remaining_seconds
        labels: {severity: warning}
        annotations:
          summary: The delegation has under a week left. Run hubkey renew.

      - alert: HubkeyScheduleEnding
        expr: hubkey_schedule_remaining_seconds < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: The schedule has under 30 days left. Run hubkey renew.

      - alert: HubkeyReleaseMissed
        expr: hubkey_schedule_overdue == 1
        labels: {severity: critical}
        annotations:
          summary: No witness has released the next entry, so the hub will stop signing. Run hubkey status.

      - alert: HubkeyWitnessNotReleasing
        expr: hubkey_schedule_witness{state!="RELEASING"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The witness {{ $labels.witness }} is {{ $labels.state }}. Run hubkey status.

      - alert: HubkeyExposureLong
        expr: hubkey_exposure_seconds > 2 * hubkey_schedule_lifetime_seconds
        for: 15m
        labels: {severity: info}
        annotations:
          summary: An older delegation, or an entry released early, outlasts the schedule's lifetime.

      - alert: HubkeyKeyUnusable
        expr: hubkey_state{state=~"LAPSED|NEEDS_RESET"} == 1
        labels: {severity: critical}
        annotations:
          summary: The server's key is {{ $labels.state }}. Run hubkey status.

      - alert: HubkeyNeedsAttention
        expr: hubkey_warnings > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The server's status has a warning. Run hubkey status.

      - alert: HubkeyPeerLagging
        expr: hubkey_peer_lag_seconds > 300
        labels: {severity: warning}
        annotations:
          summary: A peer has not been heard for five minutes, so revocations may be late.

      - alert: HubkeyLinkFailing
        expr: hubkey_failing_links > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A link to another server keeps failing, so revocations may not cross it. Run hubkey status.

      - alert: HubkeyWitnessSilent
        expr: hubkey_unheard_hubs{cause=~"SILENT|NOT_WITNESSED"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: No witness answers for a hub in use, so its theft may go unheard of. Run hubkey status.

      - alert: HubkeyStale
        expr: hubkey_stale == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No peer has been heard within --max-staleness, so every message is refused.

      - alert: HubkeyRevokedKeyInUse
        expr: increase(hubkey_verdicts_total{reason="KEY_REVOKED"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Messages are arriving under a revoked key. They were refused.

      - alert: HubkeyVerifySlow
        expr: >-
          histogram_quantile(0.99, rate(hubkey_call_duration_seconds_bucket{method="Verify"}[5m])) > 0.25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over one Verify call in a hundred takes more than 250 ms.

      - alert: HubkeySheddingLoad
        expr: rate(hubkey_call_errors_total{code="ResourceExhausted"}[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Calls are being refused for overload.
