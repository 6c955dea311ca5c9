apiVersion: v1
kind: ServiceAccount
metadata:
  name: project-dlr
automountServiceAccountToken: true # to log in to Vault
---
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: project-dlr
spec:
  template:
    metadata:
      annotations:
        # It pulls receipts itself and reports for the alerts, so it must always run.
        autoscaling.knative.dev/min-scale: "1"
        autoscaling.knative.dev/max-scale: "4"
    spec:
      serviceAccountName: project-dlr
      containers:
        - image: cdr-mediation/project-dlr
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: project-dlr, key: database-url-cdr-intake}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: project-dlr, key: nats-url}}
            - name: CDR_CONFIG
              value: /etc/cdr/config.yaml
            - name: VAULT_ADDR
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: VAULT_ADDR}}
            - name: CDR_VAULT_ROLE
              value: project-dlr
            - name: CDR_JWKS_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_JWKS_URL}}
            - name: CDR_JWT_ISSUER
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_JWT_ISSUER}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: cdr-config, mountPath: /etc/cdr, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 16Mi}}
        - {name: cdr-config, configMap: {name: cdr-config}}
