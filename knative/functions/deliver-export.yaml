apiVersion: v1
kind: ServiceAccount
metadata:
  name: deliver-export
automountServiceAccountToken: false
---
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: deliver-export
spec:
  template:
    metadata:
      annotations:
        autoscaling.knative.dev/max-scale: "1" # more would only wait for its locks
    spec:
      serviceAccountName: deliver-export
      containers:
        - image: cdr-mediation/deliver-export
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: deliver-export, key: database-url-cdr-courier}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: deliver-export, key: nats-url}}
            - name: CDR_OBJECTS_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_OBJECTS_URL}}
            - name: CDR_S3_REGION
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_S3_REGION}}
            - name: CDR_S3_ACCESS_KEY_ID
              valueFrom: {secretKeyRef: {name: deliver-export, key: s3-access-key-id}}
            - name: CDR_S3_SECRET_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: deliver-export, key: s3-secret-access-key}}
            - name: CDR_SFTP_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_SFTP_URL}}
            - name: CDR_SFTP_KEY
              valueFrom: {secretKeyRef: {name: deliver-export, key: sftp-key}}
            - name: CDR_SFTP_HOST_KEY
              valueFrom: {secretKeyRef: {name: deliver-export, key: sftp-host-key}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 16Mi}}
---
apiVersion: sources.knative.dev/v1
kind: PingSource
metadata:
  name: deliver-export
spec:
  schedule: "*/10 * * * *"
  timezone: UTC
  sink:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: deliver-export}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: deliver-export-paused
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.work.paused.v1, subject: deliver-export}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: deliver-export}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: deliver-export-signed
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.export.signed.v1}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: deliver-export}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: deliver-export-requested
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.export.requested.v1}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: deliver-export}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: deliver-export-rejected
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.export.rejected.v1}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: deliver-export}
