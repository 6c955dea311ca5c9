apiVersion: v1
kind: ServiceAccount
metadata:
  name: sign-export
automountServiceAccountToken: false
---
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: sign-export
spec:
  template:
    metadata:
      annotations:
        autoscaling.knative.dev/max-scale: "1" # more would only wait for its locks
    spec:
      serviceAccountName: sign-export
      containers:
        - image: cdr-mediation/sign-export
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: sign-export, key: database-url-cdr-signer}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: sign-export, key: nats-url}}
            - name: CDR_PKCS11_MODULE
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_PKCS11_MODULE}}
            - name: CDR_PKCS11_TOKEN
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_PKCS11_TOKEN}}
            - name: CDR_PKCS11_PIN
              valueFrom: {secretKeyRef: {name: sign-export, key: hsm-pin}}
            - name: CDR_OBJECTS_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_OBJECTS_URL}}
            - name: CDR_S3_REGION
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_S3_REGION}}
            - name: CDR_S3_ACCESS_KEY_ID
              valueFrom: {secretKeyRef: {name: sign-export, key: s3-access-key-id}}
            - name: CDR_S3_SECRET_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: sign-export, key: s3-secret-access-key}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 16Mi}}
---
apiVersion: sources.knative.dev/v1
kind: PingSource
metadata:
  name: sign-export
spec:
  schedule: "*/10 * * * *"
  timezone: UTC
  sink:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: sign-export}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: sign-export-paused
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.work.paused.v1, subject: sign-export}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: sign-export}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: sign-export-encoded
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.export.encoded.v1}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: sign-export}
