apiVersion: v1
kind: ServiceAccount
metadata:
  name: seal-hour
automountServiceAccountToken: false
---
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: seal-hour
spec:
  template:
    metadata:
      annotations:
        autoscaling.knative.dev/max-scale: "1" # more would only wait for its locks
    spec:
      serviceAccountName: seal-hour
      containers:
        - image: cdr-mediation/seal-hour
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: seal-hour, key: database-url-cdr-sealer}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: seal-hour, key: nats-url}}
            - name: CDR_PKCS11_MODULE
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_PKCS11_MODULE}}
            - name: CDR_PKCS11_TOKEN
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_PKCS11_TOKEN}}
            - name: CDR_PKCS11_PIN
              valueFrom: {secretKeyRef: {name: seal-hour, key: hsm-pin}}
            - name: CDR_ARCHIVE_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_ARCHIVE_URL}}
            - name: CDR_S3_REGION
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_S3_REGION}}
            - name: CDR_S3_ACCESS_KEY_ID
              valueFrom: {secretKeyRef: {name: seal-hour, key: s3-access-key-id}}
            - name: CDR_S3_SECRET_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: seal-hour, key: s3-secret-access-key}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 16Mi}}
---
apiVersion: sources.knative.dev/v1
kind: PingSource
metadata:
  name: seal-hour
spec:
  schedule: "5 * * * *"
  timezone: UTC
  sink:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: seal-hour}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: seal-hour-paused
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.work.paused.v1, subject: seal-hour}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: seal-hour}
