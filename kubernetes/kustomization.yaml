# See docs/kubernetes.md. No cluster has run this.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [api.yaml, workers.yaml, retrain.yaml]
labels:
  - pairs: {app.kubernetes.io/name: tailquote}
    includeSelectors: true
