# Carries the events that wake a function from zero.
apiVersion: eventing.knative.dev/v1
kind: Broker
metadata:
  name: cdr
  annotations:
    eventing.knative.dev/broker.class: NatsJetStreamBroker
spec:
  delivery: {retry: 8, backoffPolicy: exponential, backoffDelay: PT1S} # a later tick makes up for one that is dropped
---
# Gives every function the broker's address as K_SINK.
apiVersion: sources.knative.dev/v1
kind: SinkBinding
metadata:
  name: cdr
spec:
  subject:
    apiVersion: serving.knative.dev/v1
    kind: Service
    selector:
      matchLabels: {app.kubernetes.io/part-of: cdr-mediation}
  sink:
    ref: {apiVersion: eventing.knative.dev/v1, kind: Broker, name: cdr}
