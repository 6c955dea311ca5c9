apiVersion: v1
kind: ServiceAccount
metadata:
  name: rerate-cdr
automountServiceAccountToken: false
---
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: rerate-cdr
spec:
  template:
    metadata:
      annotations:
        autoscaling.knative.dev/max-scale: "1" # more would only wait for its locks
    spec:
      serviceAccountName: rerate-cdr
      containers:
        - image: cdr-mediation/rerate-cdr
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: rerate-cdr, key: database-url-cdr-adjuster}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: rerate-cdr, key: nats-url}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 16Mi}}
---
apiVersion: sources.knative.dev/v1
kind: PingSource
metadata:
  name: rerate-cdr
spec:
  schedule: "*/10 * * * *"
  timezone: UTC
  sink:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: rerate-cdr}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: rerate-cdr-paused
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.work.paused.v1, subject: rerate-cdr}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: rerate-cdr}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: rerate-cdr-job
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.job.started.v1}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: rerate-cdr}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: rerate-cdr-pricing
spec:
  broker: cdr
  filter:
    attributes: {type: cdr.pricing.changed.v1}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: rerate-cdr}
---
apiVersion: eventing.knative.dev/v1
kind: Trigger
metadata:
  name: rerate-cdr-snapshot
spec:
  broker: cdr
  filter:
    attributes: {type: billing.pricing.snapshot.ready}
  subscriber:
    ref: {apiVersion: serving.knative.dev/v1, kind: Service, name: rerate-cdr}
