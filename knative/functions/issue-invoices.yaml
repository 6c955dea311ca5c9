apiVersion: v1
kind: ServiceAccount
metadata:
  name: issue-invoices
automountServiceAccountToken: false
---
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: issue-invoices
spec:
  template:
    metadata:
      annotations:
        autoscaling.knative.dev/max-scale: "1" # more would only wait for its locks
    spec:
      serviceAccountName: issue-invoices
      containers:
        - image: cdr-mediation/issue-invoices
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: issue-invoices, key: database-url-cdr-invoicer}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: issue-invoices, key: nats-url}}
            - name: CDR_S3_ACCESS_KEY_ID
              valueFrom: {secretKeyRef: {name: issue-invoices, key: s3-access-key-id}}
            - name: CDR_S3_SECRET_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: issue-invoices, key: s3-secret-access-key}}
            - name: CDR_OBJECTS_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_OBJECTS_URL}}
            - name: CDR_S3_REGION
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_S3_REGION}}
            - name: CDR_CONFIG
              value: /etc/cdr/config.yaml
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: cdr-config, mountPath: /etc/cdr, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 16Mi}}
        - {name: cdr-config, configMap: {name: cdr-config}}
---
apiVersion: sources.knative.dev/v1
kind: PingSource
metadata:
  name: issue-invoices
spec:
  schedule: "0 3 * * *"
  timezone: Asia/Kabul
  sink:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: issue-invoices}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: issue-invoices-paused
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.work.paused.v1, subject: issue-invoices}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: issue-invoices}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: issue-invoices-drafted
spec:
  broker: cdr
  filter:
    attributes: {type: billing.invoice.drafted.v1}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: issue-invoices}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: issue-invoices-pricing
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.pricing.changed.v1}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: issue-invoices}
