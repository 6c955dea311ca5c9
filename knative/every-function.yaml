# What every function's Service has.
- op: add
  path: /metadata/labels
  value: {networking.knative.dev/visibility: cluster-local, app.kubernetes.io/part-of: cdr-mediation}
- op: add
  path: /spec/template/spec/timeoutSeconds
  value: 300 # the default of CDR_REQUEST_TIMEOUT
- op: add
  path: /spec/template/spec/containers/0/securityContext
  value:
    runAsNonRoot: true
    allowPrivilegeEscalation: false
    readOnlyRootFilesystem: true
    capabilities: {drop: [ALL]}
    seccompProfile: {type: RuntimeDefault}
- op: add
  path: /spec/template/spec/containers/0/resources
  value:
    requests: {cpu: 100m, memory: 64Mi}
    limits: {memory: 256Mi}
- op: add
  path: /spec/template/spec/containers/0/readinessProbe
  value: {httpGet: {path: /readyz}}
- op: add
  path: /spec/template/spec/containers/0/livenessProbe
  value: {httpGet: {path: /healthz}}
