apiVersion: v1
kind: ServiceAccount
metadata:
  name: cdr-api
automountServiceAccountToken: true # to log in to Vault
---
apiVersion: serving.knative.dev/v1
kind: Service
metadata:
  name: cdr-api
spec:
  template:
    metadata:
      annotations:
        autoscaling.knative.dev/min-scale: "1"
        autoscaling.knative.dev/max-scale: "4"
    spec:
      serviceAccountName: cdr-api
      containers:
        - image: cdr-mediation/cdr-api
          env:
            - name: CDR_DATABASE_URL
              valueFrom: {secretKeyRef: {name: cdr-api, key: database-url-cdr-api}}
            - name: CDR_NATS_URL
              valueFrom: {secretKeyRef: {name: cdr-api, key: nats-url}}
            - name: CDR_S3_ACCESS_KEY_ID
              valueFrom: {secretKeyRef: {name: cdr-api, key: s3-access-key-id}}
            - name: CDR_S3_SECRET_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: cdr-api, key: s3-secret-access-key}}
            - name: VAULT_ADDR
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: VAULT_ADDR}}
            - name: CDR_OBJECTS_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_OBJECTS_URL}}
            - name: CDR_ARCHIVE_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_ARCHIVE_URL}}
            - name: CDR_S3_REGION
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_S3_REGION}}
            - name: CDR_JWKS_URL
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_JWKS_URL}}
            - name: CDR_JWT_ISSUER
              valueFrom: {configMapKeyRef: {name: cdr-settings, key: CDR_JWT_ISSUER}}
            - name: CDR_VAULT_ROLE
              value: cdr-api
            - name: CDR_CONFIG
              value: /etc/cdr/config.yaml
            - name: CDR_KEYS_DIR
              value: /etc/cdr-keys
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: cdr-config, mountPath: /etc/cdr, readOnly: true}
            - {name: cdr-public-keys, mountPath: /etc/cdr-keys, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {sizeLimit: 16Mi}}
        - {name: cdr-config, configMap: {name: cdr-config}}
        - {name: cdr-public-keys, configMap: {name: cdr-public-keys}}
