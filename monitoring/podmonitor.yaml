# For the Prometheus Operator on Knative. It scrapes pods, so it wakes no function.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: cdr-mediation
  namespace: cdr
spec:
  selector:
    matchLabels: {serving.knative.dev/service: project-dlr}
  podMetricsEndpoints:
    - {port: user-port, path: /metrics, interval: 30s}
