apiVersion: v1
kind: ServiceAccount
metadata:
  name: verify-chain
automountServiceAccountToken: false
---
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: verify-chain
spec:
  template:
    metadata:
      annotations:
        autoscaling.knative.dev/max-scale: "1" # more would only wait for its locks
    spec:
      serviceAccountName: verify-chain
      containers:
        - image: cdr-mediation/verify-chain
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: verify-chain, key: database-url-cdr-verifier}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: verify-chain, key: nats-url}}
            - name: CDR_OBJECTS_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_OBJECTS_URL}}
            - name: CDR_ARCHIVE_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_ARCHIVE_URL}}
            - name: CDR_S3_REGION
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_S3_REGION}}
            - name: CDR_S3_ACCESS_KEY_ID
              valueFrom: {secretKeyRef: {name: verify-chain, key: s3-access-key-id}}
            - name: CDR_S3_SECRET_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: verify-chain, key: s3-secret-access-key}}
            - name: CDR_KEYS_DIR
              value: /etc/cdr-keys
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: cdr-public-keys, mountPath: /etc/cdr-keys, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 16Mi}}
        - {name: cdr-public-keys, configMap: {name: cdr-public-keys}}
---
apiVersion: sources.knative.dev/v1
kind: PingSource
metadata:
  name: verify-chain
spec:
  schedule: "0 4 * * *"
  timezone: Asia/Kabul
  sink:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: verify-chain}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: verify-chain-paused
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.work.paused.v1, subject: verify-chain}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: verify-chain}
