apiVersion: v1
kind: ServiceAccount
metadata:
  name: archive-partition
automountServiceAccountToken: false
---
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: archive-partition
spec:
  template:
    metadata:
      annotations:
        autoscaling.knative.dev/max-scale: "1" # more would only wait for its locks
    spec:
      serviceAccountName: archive-partition
      containers:
        - image: cdr-mediation/archive-partition
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: archive-partition, key: database-url-cdr-archiver}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: archive-partition, key: nats-url}}
            - name: CDR_S3_ACCESS_KEY_ID
              valueFrom: {secretKeyRef: {name: archive-partition, key: s3-access-key-id}}
            - name: CDR_S3_SECRET_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: archive-partition, key: s3-secret-access-key}}
            - name: CDR_ARCHIVE_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_ARCHIVE_URL}}
            - name: CDR_S3_REGION
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_S3_REGION}}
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
  name: archive-partition
spec:
  schedule: "0 6 2 * *"
  timezone: UTC
  sink:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: archive-partition}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: archive-partition-paused
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.work.paused.v1, subject: archive-partition}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: archive-partition}
