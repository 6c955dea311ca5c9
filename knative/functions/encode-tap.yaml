apiVersion: v1
kind: ServiceAccount
metadata:
  name: encode-tap
automountServiceAccountToken: true # to log in to Vault
---
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: encode-tap
spec:
  template:
    metadata:
      annotations:
        autoscaling.knative.dev/max-scale: "1" # more would only wait for its locks
    spec:
      serviceAccountName: encode-tap
      containers:
        - image: cdr-mediation/encode-tap
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: encode-tap, key: database-url-cdr-exporter}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: encode-tap, key: nats-url}}
            - name: CDR_CONFIG
              value: /etc/cdr/config.yaml
            - name: VAULT_ADDR
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: VAULT_ADDR}}
            - name: CDR_VAULT_ROLE
              value: encode-tap
            - name: CDR_OBJECTS_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_OBJECTS_URL}}
            - name: CDR_S3_REGION
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_S3_REGION}}
            - name: CDR_S3_ACCESS_KEY_ID
              valueFrom: {secretKeyRef: {name: encode-tap, key: s3-access-key-id}}
            - name: CDR_S3_SECRET_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: encode-tap, key: s3-secret-access-key}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: cdr-config, mountPath: /etc/cdr, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 2Gi}}
        - {name: cdr-config, configMap: {name: cdr-config}}
---
apiVersion: sources.knative.dev/v1
kind: PingSource
metadata:
  name: encode-tap
spec:
  schedule: "0 2 * * *"
  timezone: Asia/Kabul
  sink:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: encode-tap}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: encode-tap-paused
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.work.paused.v1, subject: encode-tap}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: encode-tap}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: encode-tap-sealed
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.bucket.sealed.v1}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: encode-tap}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: encode-tap-requested
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.export.requested.v1}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: encode-tap}
