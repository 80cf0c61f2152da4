# A Kubernetes pod whose backend asks a hubkeyd beside it for verdicts. The volume holds spent
# nonces, so a restart lets no replay in. For several pods, give them one PostgreSQL database.
apiVersion: v1
kind: Pod
metadata:
  name: shop
spec:
  # The backend runs as the same user, since the token's file is private.
  securityContext: {runAsUser: 65532, runAsGroup: 65532, fsGroup: 65532}
  volumes:
    - {name: hubkey, persistentVolumeClaim: {claimName: shop-hubkey}}
  initContainers:
    - name: hubkeyd
      image: hubkeyd
      restartPolicy: Always
      env:
        - {name: HUBKEY_LISTEN, value: "127.0.0.1:7420"}
        - {name: HUBKEY_AUDIENCE, value: shop}
      volumeMounts:
        - {name: hubkey, mountPath: /var/lib/hubkey}
      startupProbe: &health
        exec: {command: [/usr/local/bin/hubkeyd, health]}
        timeoutSeconds: 4
      readinessProbe: *health
  containers:
    - name: shop
      image: shop
      env:
        - {name: HUBKEY_SERVER, value: "127.0.0.1:7420"}
        - {name: HUBKEY_TOKEN_FILE, value: /run/verify.token}
      # That file alone: the rest of the volume has the admin token and the seal key.
      volumeMounts:
        - {name: hubkey, mountPath: /run/verify.token, subPath: verify.token, readOnly: true}
