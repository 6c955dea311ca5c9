# A function is not ready until this has brought the schema up to its release.
apiVersion: batch/v1
kind: Job
metadata:
  name: cdr-migrate
spec:
  ttlSecondsAfterFinished: 300 # a Job cannot be changed, so it must be gone by the next apply
  template:
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      containers:
        - name: migrate
          image: cdr-mediation/cdrctl
          args: [migrate]
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: cdr-migrate, key: database-url-owner}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: cdr-migrate, key: nats-url}}
            - name: CDR_CONFIG
              value: /etc/cdr/config.yaml
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: cdr-config, mountPath: /etc/cdr, readOnly: true}
      volumes:
        - {name: cdr-config, configMap: {name: cdr-config}}
