apiVersion: v1
kind: ServiceAccount
metadata:
  name: anchor-daily
automountServiceAccountToken: false
---
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: anchor-daily
spec:
  template:
    metadata:
      annotations:
        autoscaling.knative.dev/max-scale: "1" # more would only wait for its locks
    spec:
      serviceAccountName: anchor-daily
      containers:
        - image: cdr-mediation/anchor-daily
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: anchor-daily, key: database-url-cdr-anchorer}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: anchor-daily, key: nats-url}}
            - name: CDR_S3_ACCESS_KEY_ID
              valueFrom: {secretKeyRef: {name: anchor-daily, key: s3-access-key-id}}
            - name: CDR_S3_SECRET_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: anchor-daily, key: s3-secret-access-key}}
            - name: CDR_PKCS11_PIN
              valueFrom: {secretKeyRef: {name: anchor-daily, key: hsm-pin}}
            - name: CDR_OBJECTS_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_OBJECTS_URL}}
            - name: CDR_S3_REGION
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_S3_REGION}}
            - name: CDR_PKCS11_MODULE
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_PKCS11_MODULE}}
            - name: CDR_PKCS11_TOKEN
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_PKCS11_TOKEN}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 16Mi}}
---
apiVersion: sources.knative.dev/v1
kind: PingSource
metadata:
  name: anchor-daily
spec:
  schedule: "15 0 * * *"
  timezone: Asia/Kabul
  sink:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: anchor-daily}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: anchor-daily-paused
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.work.paused.v1, subject: anchor-daily}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: anchor-daily}
