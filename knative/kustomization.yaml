# The functions on Knative; see docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: cdr

resources:
  - broker.yaml
  - migrate.yaml
  - functions/project-dlr.yaml
  - functions/seal-hour.yaml
  - functions/encode-tap.yaml
  - functions/sign-export.yaml
  - functions/deliver-export.yaml
  - functions/verify-chain.yaml
  - functions/cdr-api.yaml
  - functions/rerate-cdr.yaml
  - functions/issue-invoices.yaml
  - functions/anchor-daily.yaml
  - functions/archive-partition.yaml

patches:
  - path: every-function.yaml
    target: {group: serving.knative.dev, kind: Service}

# A change to either of these gives it a new name, and so rolls the functions.
configMapGenerator:
  - name: cdr-settings
    envs: [settings.env]
  - name: cdr-config
    files: [config.yaml]
configurations:
  - references.yaml
